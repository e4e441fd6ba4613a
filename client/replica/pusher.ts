// The first half of a sync. Any request may be lost or arrive twice, and the app may write while one is under way.
import {
  type Conflicted,
  MAX_PUSHED_TRANSACTIONS,
  type PushAnswer,
  type PushedTransaction,
  previewRefusal,
  type Refused,
} from "../../formats/sync/messages.ts";
import { sameValue } from "../../formats/sync/table-rows.ts";
import { RequestError } from "../request-error.ts";
import { checkedPush } from "./answer-checks.ts";
import { fromAppValue, toAppValue } from "./app-values.ts";
import type { Counters } from "./counters.ts";
import type { Queued, StoredRefusal } from "./ledger.ts";
import type { LocalCopy } from "./local-copy.ts";
import { type ConflictRule, columnValues } from "./reports.ts";
import type { ServerLink } from "./server-link.ts";

/** Characters in a push, unless its one transaction has more. */
const MAX_PUSH_LENGTH = 256 * 1024;
/** When one change has met this many conflicts in a row, the server is asked to refuse it at the next. */
const MAX_CONFLICT_ROUNDS = 50;
/** Devices that keep meeting on one row pause for a random time, up to this much for each round so far. */
const PAUSE_PER_ROUND_MILLISECONDS = 5;
const TOO_LARGE = 413;

type PushOutcome = Omit<PushAnswer, "protocol">;

export interface PushHost {
  readonly link: ServerLink;
  readonly copy: LocalCopy;
  readonly counters: Counters;
  readonly onConflict: ConflictRule | undefined;
  onRefused(refusals: readonly StoredRefusal[]): void;
}

export class Pusher {
  pushed: number = 0;
  readonly refused: StoredRefusal[] = [];
  readonly #host: PushHost;
  /** By the number of a transaction, then by the place of its change. */
  readonly #conflicts: Map<number, number[]> = new Map();
  /** The table of each label that a preview gave to a row and the server did not, for the queue up to `#reviewed`. */
  readonly #strays: Map<string, string> = new Map();
  #reviewed: number = 0;

  constructor(host: PushHost) {
    this.#host = host;
  }

  /** Settles what is queued now. Later writes wait for the next sync, so that they cannot hold off the pull. */
  async push(): Promise<void> {
    const { copy, link } = this.#host;
    const last = copy.ledger.newestNumber;
    for (let batch = this.#nextBatch(last); batch.length > 0; batch = this.#nextBatch(last)) {
      if (this.#refuseIfAstray(batch[0])) continue;
      const { applied, strayed, stop } = await this.#send(batch);
      if (applied > 0) copy.accept(batch.slice(0, applied), strayed);
      this.pushed += applied;
      if (stop === null || !copy.ledger.isPending(batch[applied].number)) continue;
      if (stop.kind === "conflict") await this.#resolve(batch[applied], stop);
      else this.#refuse(batch[applied], stop);
      link.requireOpen();
    }
    copy.partFromCopies(this.refused);
  }

  /** Hands back what the app has built, since the push, on previews that did not come true. A pull forgets those. */
  refuseStrays(): void {
    const { ledger } = this.#host.copy;
    this.#reviewAccepted();
    for (const queued of this.#strays.size > 0 ? ledger.queuedAfter(ledger.accepted) : []) this.#refuseIfAstray(queued);
  }

  #refuse(queued: Queued, reason: Refused): void {
    const refusals = this.#host.copy.refuse(queued, reason, (later) => this.#withCounters(later));
    for (const refusal of refusals) this.refused.push(refusal);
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
    for (const stored of ledger.queuedAfter(ledger.accepted)) {
      const queued = this.#withCounters(stored);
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
      const answer = await this.#host.link.post<PushAnswer>("push", {
        device: this.#host.copy.ledger.device,
        transactions,
      });
      return checkedPush(answer, transactions);
    } catch (error) {
      if (!(error instanceof RequestError && error.code === "over_limit" && error.status === TOO_LARGE)) throw error;
      if (batch.length > 1) return this.#send(batch.slice(0, 1));
      return { applied: 0, strayed: [], stop: { kind: "refused", code: error.code, message: error.message } };
    }
  }

  /** An update that was queued in format 1 does not say which of its columns are counters. */
  #withCounters({ number, transaction }: Queued): Queued {
    const { counters, copy } = this.#host;
    const changes = transaction.changes.map((change) =>
      change.kind === "update" && change.adds === undefined
        ? { ...change, ...counters.countsOf(copy.ledger.schema, transaction.tables[change.table], change) }
        : change,
    );
    return { number, transaction: { ...transaction, changes } };
  }

  #toPush({ number, transaction }: Queued): PushedTransaction {
    const { nonce, newestId, pulledAt, pulledVersion, tables, merges } = transaction;
    const previews = transaction.previews.map(({ labels: _labels, ...preview }) => preview);
    // The server gives up, and not the device, because a delayed copy of an earlier try could still be applied.
    const isStuck = this.#conflicts.get(number)?.some((rounds) => rounds >= MAX_CONFLICT_ROUNDS);
    const reportsConflicts = this.#host.onConflict !== undefined && !isStuck;
    const changes = transaction.changes.flatMap(({ isPushed, reads: _reads, ...change }) =>
      isPushed ? [isStuck ? { ...change, isGuarded: true } : change] : [],
    );
    return { number, nonce, reportsConflicts, newestId, pulledAt, pulledVersion, tables, changes, merges, previews };
  }

  /** Rewrites the change as if the device had seen the server's values, and had then stored what the rule gives. */
  async #resolve({ number, transaction }: Queued, { change: place, current }: Conflicted): Promise<void> {
    const { copy, onConflict } = this.#host;
    const change = transaction.changes.filter(({ isPushed }) => isPushed)[place];
    const shape = transaction.tables[change.table];
    const before = change.before.map((value, at) => (change.adds?.includes(change.columns[at]) ? value : current[at]));
    const after = change.after.map((value, at) => {
      if (sameValue(before[at], change.before[at])) return value;
      const [base, local, remote] = [change.before[at], value, current[at]].map(toAppValue);
      const column = shape.columns[change.columns[at]].name;
      const key = columnValues(shape, shape.key, change.key);
      const chosen = fromAppValue(onConflict?.({ table: shape.name, column, key, base, local, remote }));
      if (chosen !== undefined) return chosen;
      const problem =
        "the result of onConflict must be null, a number, a bigint of 64 bits, a boolean, a string or bytes";
      throw copy.database.error(problem, "SQLITE_MISMATCH");
    });
    const changes = transaction.changes.map((each) =>
      each === change ? { ...change, before, after, isGuarded: true } : each,
    );
    copy.atomically(() => copy.ledger.rewrite(number, "body", { ...transaction, changes }));
    const rounds = this.#conflicts.get(number) ?? [];
    const earlier = rounds[place] ?? 0;
    rounds[place] = earlier + 1;
    this.#conflicts.set(number, rounds);
    if (earlier > 0)
      await new Promise((resolve) => setTimeout(resolve, Math.random() * earlier * PAUSE_PER_ROUND_MILLISECONDS));
  }
}
