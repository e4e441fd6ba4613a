// One sync's requests. Any of them may be lost or arrive twice, and the app may write while they are under way.
import { requireValue, toOutput } from "../../engine/values.ts";
import {
  type Conflicted,
  MAX_PUSHED_TRANSACTIONS,
  PROTOCOL,
  type PullAnswer,
  type PullStart,
  type PushAnswer,
  type PushedTransaction,
  previewRefusal,
  type Refused,
  UNSUPPORTED_PROTOCOL,
} from "../../formats/sync/messages.ts";
import { decodeValue, encodeValue, sameValue } from "../../formats/sync/values.ts";
import { RequestError } from "../request-error.ts";
import type { Transport } from "../transport.ts";
import { checkedPull, checkedPush } from "./answer-checks.ts";
import type { Queued, StoredRefusal } from "./ledger.ts";
import type { LocalCopy } from "./local-copy.ts";
import { type ConflictRule, columnValues } from "./reports.ts";

/** Characters in a push, unless its one transaction has more. */
const MAX_PUSH_LENGTH = 256 * 1024;
/** When one change has met this many conflicts in a row, the rule's last answer is stored whatever is there. */
const MAX_CONFLICT_ROUNDS = 10;
const TOO_LARGE = 413;

type PushOutcome = Omit<PushAnswer, "protocol">;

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
  /** The table of each label that a preview gave to a row and the server did not, for the queue up to `#reviewed`. */
  readonly #strays: Map<string, string> = new Map();
  #reviewed: number = 0;

  constructor(host: ExchangeHost) {
    this.#host = host;
  }

  /** Settles what is queued now. Later writes wait for the next sync, so that they cannot hold off the pull. */
  async push(): Promise<void> {
    const { copy } = this.#host;
    const last = copy.ledger.newestNumber;
    for (let batch = this.#nextBatch(last); batch.length > 0; batch = this.#nextBatch(last)) {
      if (this.#refuseIfAstray(batch[0])) continue;
      const { applied, strayed, stop } = await this.#send(batch);
      if (applied > 0) copy.accept(batch.slice(0, applied), strayed);
      this.pushed += applied;
      if (stop === null || !copy.ledger.isPending(batch[applied].number)) continue;
      if (stop.kind === "conflict") this.#resolve(batch[applied], stop);
      else this.#refuse(batch[applied], stop);
    }
    copy.partFromCopies(this.refused);
  }

  async pull(): Promise<void> {
    const { copy } = this.#host;
    const from = { cursor: copy.ledger.cursor, accepted: copy.ledger.accepted };
    let start: PullStart | undefined;
    let { cursor } = from;
    for (let more = true; more; ) {
      const page = checkedPull(await this.#post<PullAnswer>("pull", { cursor }), cursor, start === undefined);
      if (page.start) copy.discardStaged();
      start = page.start ?? start;
      copy.stage(page.tables);
      ({ cursor, more } = page);
    }
    const isIdle = cursor === from.cursor && start?.reloaded.length === 0 && copy.ledger.newestNumber === 0;
    if (isIdle && this.refused.length === 0) return;
    // The previews are about to leave the queue, and the app may have built on them since the push.
    this.#reviewAccepted();
    for (const queued of this.#strays.size > 0 ? copy.ledger.queuedAfter(copy.ledger.accepted) : []) {
      this.#refuseIfAstray(queued);
    }
    copy.adopt({ ...(start as PullStart), from, cursor: cursor as string });
  }

  #refuse(queued: Queued, reason: Refused): void {
    const refusals = this.#host.copy.refuse(queued, reason);
    this.refused.push(...refusals);
    this.#host.onRefused(refusals);
  }

  #refuseIfAstray(queued: Queued): boolean {
    const table = queued.transaction.needs.map((label) => this.#strays.get(label)).find((name) => name !== undefined);
    if (table !== undefined) this.#refuse(queued, previewRefusal(table));
    return table !== undefined;
  }

  #reviewAccepted(): void {
    const { ledger } = this.#host.copy;
    const { accepted } = ledger;
    for (const { number, transaction } of ledger.queuedAfter(this.#reviewed)) {
      if (number > accepted) break;
      for (const { table, labels } of (transaction.strayed ?? []).map((at) => transaction.previews[at])) {
        for (const label of labels) this.#strays.set(label, transaction.tables[table].name);
      }
    }
    this.#reviewed = accepted;
  }

  /** It ends before a transaction that names a row of a preview, unless that is known to have come true. */
  #nextBatch(last: number): Queued[] {
    const { ledger } = this.#host.copy;
    const batch: Queued[] = [];
    const previewed = new Set<string>();
    let length = 0;
    this.#reviewAccepted();
    for (const queued of ledger.queuedAfter(ledger.accepted)) {
      length += JSON.stringify(queued).length;
      const { needs, previews } = queued.transaction;
      const isFull = batch.length === MAX_PUSHED_TRANSACTIONS || length > MAX_PUSH_LENGTH;
      const mustWait = isFull || needs.some((label) => previewed.has(label) || this.#strays.has(label));
      if (queued.number > last || (batch.length > 0 && mustWait)) break;
      batch.push(queued);
      for (const label of previews.flatMap(({ labels }) => labels)) previewed.add(label);
    }
    return batch;
  }

  async #send(batch: readonly Queued[]): Promise<PushOutcome> {
    const transactions = batch.map((queued) => this.#toPush(queued));
    try {
      const answer = await this.#post<PushAnswer>("push", { device: this.#host.copy.ledger.device, transactions });
      return checkedPush(answer, transactions);
    } catch (error) {
      if (!(error instanceof RequestError && error.code === "over_limit" && error.status === TOO_LARGE)) throw error;
      if (batch.length > 1) return this.#send(batch.slice(0, 1));
      return { applied: 0, strayed: [], stop: { kind: "refused", code: error.code, message: error.message } };
    }
  }

  #toPush({ number, transaction }: Queued): PushedTransaction {
    const { nonce, newestId, pulledAt, pulledVersion, tables, changes } = transaction;
    const previews = transaction.previews.map(({ labels: _labels, ...preview }) => preview);
    const isStuck = this.#conflicts.get(number)?.some((rounds) => rounds >= MAX_CONFLICT_ROUNDS);
    const reportsConflicts = this.#host.onConflict !== undefined && !isStuck;
    const pushed = changes.flatMap(({ isPushed, ...change }) => (isPushed ? [change] : []));
    return { number, nonce, reportsConflicts, newestId, pulledAt, pulledVersion, tables, changes: pushed, previews };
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

  async #post<Answer extends PushAnswer | PullAnswer>(route: "push" | "pull", body: object): Promise<Answer> {
    const { transport, signal } = this.#host;
    const json = { protocol: PROTOCOL, ...body };
    signal.throwIfAborted();
    const answer = await transport.json<Answer>("POST", `/sync/${route}`, { json, repeatable: true, signal });
    signal.throwIfAborted();
    if (answer?.protocol === PROTOCOL) return answer;
    const message = `The answer from ${transport.url} is not in sync protocol ${PROTOCOL}. Check the URL, or upgrade the app.`;
    throw new RequestError({ code: UNSUPPORTED_PROTOCOL, message });
  }
}
