// One sync's requests. Any of them may be lost or arrive twice, and the app may write while they are under way.
import { requireValue, toOutput } from "../../engine/api/values.ts";
import {
  type Conflicted,
  MAX_PUSHED_TRANSACTIONS,
  PROTOCOL,
  type PullAnswer,
  type PullStart,
  type PushAnswer,
  type PushedTransaction,
} from "../../formats/sync/messages.ts";
import { decodeValue, encodeValue, sameValue } from "../../formats/sync/values.ts";
import { RequestError } from "../request-error.ts";
import type { Transport } from "../transport.ts";
import type { Queued, StoredRefusal } from "./ledger.ts";
import type { LocalCopy } from "./local-copy.ts";
import { type ConflictRule, columnValues } from "./reports.ts";

/** Characters in a push, unless its one transaction has more. */
const MAX_PUSH_LENGTH = 256 * 1024;
/** When one change has met this many conflicts in a row, the rule's last answer is stored whatever is there. */
const MAX_CONFLICT_ROUNDS = 10;

export interface ExchangeHost {
  readonly transport: Transport;
  readonly copy: LocalCopy;
  readonly onConflict: ConflictRule | undefined;
  readonly signal: AbortSignal;
  onRefused(refusals: readonly StoredRefusal[]): void;
}

export class Exchange {
  pushed: number = 0;
  readonly refused: StoredRefusal[] = [];
  readonly #host: ExchangeHost;
  /** By the number of a transaction, then by the place of its change. */
  readonly #conflicts: Map<number, number[]> = new Map();

  constructor(host: ExchangeHost) {
    this.#host = host;
  }

  /** Settles what is queued now. Later writes wait for the next sync, so that they cannot hold off the pull. */
  async push(): Promise<void> {
    const { copy } = this.#host;
    const last = copy.ledger.newestNumber;
    for (let batch = this.#nextBatch(last); batch.length > 0; batch = this.#nextBatch(last)) {
      const { applied, stop } = await this.#send(batch);
      if (applied > 0) copy.ledger.set("accepted", Math.max(copy.ledger.accepted, batch[applied - 1].number));
      this.pushed += applied;
      if (stop?.kind === "conflict") this.#resolve(batch[applied], stop);
      if (stop?.kind !== "refused") continue;
      const refusals = copy.refuse(batch[applied], stop);
      this.refused.push(...refusals);
      this.#host.onRefused(refusals);
    }
    copy.partFromCopies(this.refused);
  }

  async pull(): Promise<void> {
    const { copy } = this.#host;
    const from = { cursor: copy.ledger.cursor, accepted: copy.ledger.accepted };
    let start: PullStart | undefined;
    let { cursor } = from;
    for (let more = true; more; ) {
      const page: PullAnswer = await this.#post("pull", { cursor });
      if (page.start) copy.discardStaged();
      start = page.start ?? start;
      copy.stage(page.tables);
      ({ cursor, more } = page);
    }
    const isIdle = cursor === from.cursor && start?.reloaded.length === 0 && copy.ledger.newestNumber === 0;
    if (!isIdle) copy.adopt({ ...(start as PullStart), from, cursor: cursor as string });
  }

  #nextBatch(last: number): Queued[] {
    const { ledger } = this.#host.copy;
    const batch: Queued[] = [];
    let length = 0;
    for (const queued of ledger.queuedAfter(ledger.accepted)) {
      length += JSON.stringify(queued).length;
      const isFull = batch.length === MAX_PUSHED_TRANSACTIONS || (batch.length > 0 && length > MAX_PUSH_LENGTH);
      if (queued.number > last || isFull) break;
      batch.push(queued);
    }
    return batch;
  }

  async #send(batch: readonly Queued[]): Promise<PushAnswer> {
    const transactions = batch.map((queued) => this.#toPush(queued));
    try {
      return await this.#post("push", { device: this.#host.copy.ledger.device, transactions });
    } catch (error) {
      if (!(error instanceof RequestError && error.code === "over_limit")) throw error;
      if (batch.length > 1) return this.#send(batch.slice(0, 1));
      return { applied: 0, stop: { kind: "refused", code: error.code, message: error.message } };
    }
  }

  #toPush({ number, transaction: { nonce, newestId, tables, changes } }: Queued): PushedTransaction {
    const isStuck = this.#conflicts.get(number)?.some((rounds) => rounds >= MAX_CONFLICT_ROUNDS);
    const reportsConflicts = this.#host.onConflict !== undefined && !isStuck;
    const pushed = changes.flatMap(({ isPushed, ...change }) => (isPushed ? [change] : []));
    return { number, nonce, reportsConflicts, newestId, tables, changes: pushed };
  }

  /** Rewrites the change as if the device had seen the server's values, and had then stored what the rule gives. */
  #resolve({ number, transaction }: Queued, { change: place, current }: Conflicted): void {
    const change = transaction.changes.filter(({ isPushed }) => isPushed)[place];
    const shape = transaction.tables[change.table];
    const after = change.after.map((value, at) => {
      if (sameValue(current[at], change.before[at])) return value;
      const [base, local, remote] = [change.before[at], value, current[at]].map((each) => toOutput(decodeValue(each)));
      const column = shape.columns[change.columns[at]].name;
      const key = columnValues(shape, shape.key, change.key);
      const chosen = this.#host.onConflict?.({ table: shape.name, column, key, base, local, remote });
      return encodeValue(requireValue(chosen, "the result of onConflict"));
    });
    const changes = transaction.changes.map((each) => (each === change ? { ...change, before: current, after } : each));
    this.#host.copy.ledger.rewrite(number, "body", { ...transaction, changes });
    const rounds = this.#conflicts.get(number) ?? [];
    rounds[place] = (rounds[place] ?? 0) + 1;
    this.#conflicts.set(number, rounds);
  }

  async #post<Answer>(route: "push" | "pull", body: object): Promise<Answer> {
    const { transport, signal } = this.#host;
    const json = { protocol: PROTOCOL, ...body };
    signal.throwIfAborted();
    const answer = await transport.json<Answer>("POST", `/sync/${route}`, { json, repeatable: true, signal });
    signal.throwIfAborted();
    return answer;
  }
}
