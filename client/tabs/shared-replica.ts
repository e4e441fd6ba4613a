import { closed, misuse } from "../../engine/errors.ts";
import { Counters } from "../replica/counters.ts";
import { fingerprint } from "../replica/fingerprint.ts";
import type { LiveOptions } from "../replica/live-mode.ts";
import { subjectOf } from "../replica/ownership.ts";
import type { SyncOptions } from "../replica/replica-core.ts";
import type { Refusal, SyncResult } from "../replica/reports.ts";
import { StatusBoard, type SyncStatus } from "../replica/status.ts";
import type { SubscribeOptions } from "../replica/subscriptions.ts";
import type { TableSubsets } from "../replica/subsets.ts";
import { beginLife, browser } from "./browser.ts";
import { askFor, standForOwner, type WebWorker } from "./candidate.ts";
import type { Greeting, Outcome, SharedResult, SharedStatement, SharedSubsets, ToOwner, ToTab } from "./messages.ts";
import { copyOf, OwnerLink } from "./owner-link.ts";
import { receiveError } from "./sent-error.ts";

export interface SharedReplicaOptions extends Omit<SyncOptions, "onConflict" | "fetch" | "binding"> {
  /** Names the file in the browser. Tabs that give the same name share one replica, so give each user their own. */
  readonly name: string;
  /** Starts a Web Worker whose script calls `serveReplica` from `quiredb/client`. */
  readonly worker: () => WebWorker;
}

interface Subscription {
  readonly query: SharedStatement;
  show(outcome: Outcome): void;
  /** Has the next rows be dropped if they are the ones shown already, as a new owner's first rows may be. */
  expectRepeat(): void;
}

/** An app that starts offline must not wait long for a token that it cannot renew. */
const TOKEN_AT_OPEN_MILLISECONDS = 2000;

/** A replica that all the tabs of a browser use at once. One tab's worker owns it, and another takes over after it. */
export class SharedReplica {
  readonly #options: SharedReplicaOptions;
  readonly #link: OwnerLink;
  readonly #end: AbortController = new AbortController();
  readonly #board: StatusBoard = new StatusBoard(() => 0);
  readonly #subscriptions: Map<number, Subscription> = new Map();
  #lastId: number = 0;
  #subsets: SharedSubsets = { revision: 0, tables: {} };
  #live: Pick<LiveOptions, "onError"> | undefined;

  private constructor(options: SharedReplicaOptions, tab: string, user: Greeting["user"]) {
    this.#options = options;
    const host = {
      introduction: () => this.#introduction(user),
      onMessage: (message: ToTab) => this.#hear(message),
      onOwnerGone: () => this.#board.update({ connected: false, syncing: false, progress: null }),
      onFailure: (error: Error) => this.#fail(error),
    };
    this.#link = new OwnerLink(options.name, tab, host, this.#end.signal);
  }

  /** It asks nothing of the network. A new replica has no tables until its first `sync()`. */
  static async open(options: SharedReplicaOptions): Promise<SharedReplica> {
    checkOptions(options);
    const user = options.owner ?? (await userOf(options.token));
    const life = await beginLife();
    const replica = new SharedReplica(options, life.id, user);
    const { signal } = replica.#end;
    signal.addEventListener("abort", () => life.release());
    const { name, url, token, owner, counters, retries, timeoutMilliseconds, subsets } = options;
    const settings = { name, url: `${url}`, owner, counters, retries, timeoutMilliseconds };
    try {
      standForOwner({ settings, token, newWorker: options.worker, onFailure: (error) => replica.#fail(error) }, signal);
      // The owner sends the status before it answers any call.
      await (subsets === undefined ? replica.batch([]) : replica.setSubsets(subsets));
      return replica;
    } catch (error) {
      replica.#end.abort(error);
      throw error;
    }
  }

  /** Runs one statement. Once the promise resolves, a write is in the file and in the queue, exactly once. */
  async sql<Row = unknown>(sql: string, params?: SharedStatement["params"]): Promise<SharedResult<Row>> {
    return (await this.batch([{ sql, params }]))[0] as SharedResult<Row>;
  }

  /** Runs statements as one transaction. */
  batch(statements: readonly SharedStatement[]): Promise<SharedResult[]> {
    return this.#link.call({ method: "batch", statements });
  }

  /** How many local transactions, of any tab, the server is not yet known to have applied. */
  get pending(): number {
    return this.status.pending;
  }

  get status(): SyncStatus {
    return this.#board.status;
  }

  /** Gives the listener the status, and then each new one, until the function that it returns is called. */
  subscribeStatus(listener: (status: SyncStatus) => void): () => void {
    return this.#board.subscribe(listener);
  }

  /** Gives the listener a query's rows, and then each different result, until the function that it returns is called. */
  subscribe<Row = unknown>(sql: string, listener: (rows: Row[]) => void, options: SubscribeOptions = {}): () => void {
    this.#end.signal.throwIfAborted();
    const id = ++this.#lastId;
    const query = copyOf({ sql, params: options.params });
    this.#subscriptions.set(id, subscriptionOf(query, listener, options.onError));
    this.#link.tell({ kind: "subscribe", id, query });
    return () => {
      if (this.#subscriptions.delete(id)) this.#link.tell({ kind: "unsubscribe", id });
    };
  }

  /** Pushes, then pulls. If it throws, nothing is lost, and it can be called again. */
  sync(): Promise<SyncResult> {
    return this.#link.call({ method: "sync" });
  }

  /** Syncs whenever either side changes, until each tab that called it has called the function that it returns. */
  live(options: Pick<LiveOptions, "onError"> = {}): () => void {
    this.#end.signal.throwIfAborted();
    const live = { onError: options.onError };
    this.#live = live;
    this.#link.tell({ kind: "live", isWanted: true });
    return () => {
      if (this.#live !== live) return;
      this.#live = undefined;
      this.#link.tell({ kind: "live", isWanted: false });
    };
  }

  /** Replaces all the subsets, for every tab. */
  setSubsets(subsets: TableSubsets): Promise<void> {
    return this.#link.call({ method: "setSubsets", tables: subsets });
  }

  /** The refused transactions that have not been dismissed, oldest first. They outlast a restart. */
  refusals(): Promise<Refusal[]> {
    return this.#link.call({ method: "refusals" });
  }

  dismiss(id: number): Promise<void> {
    return this.#link.call({ method: "dismiss", refusal: id });
  }

  /** Waits for this tab's writes, and then leaves the replica to the other tabs. */
  async close(): Promise<void> {
    await this.#link.drain();
    this.#end.abort(closed());
    this.#subscriptions.clear();
    this.#board.update({ connected: false, syncing: false, progress: null });
  }

  #introduction(user: Greeting["user"]): ToOwner[] {
    const messages: ToOwner[] = [{ kind: "hello", url: `${this.#options.url}`, user, subsets: this.#subsets }];
    for (const [id, { query, expectRepeat }] of this.#subscriptions) {
      expectRepeat();
      messages.push({ kind: "subscribe", id, query });
    }
    return [...messages, { kind: "live", isWanted: this.#live !== undefined }];
  }

  #hear(message: ToTab): void {
    switch (message.kind) {
      case "status":
        this.#board.update({ ...message.status, lastError: message.lastError && receiveError(message.lastError) });
        break;
      case "rows":
        this.#subscriptions.get(message.id)?.show(message.outcome);
        break;
      case "token":
        void askFor(this.#options.token).then((outcome) => this.#link.tell({ ...message, outcome }));
        break;
      case "subsets":
        this.#subsets = message.subsets;
        break;
      case "refused":
        this.#options.onRefused?.(message.refusal);
        break;
      case "error":
        for (const each of [this.#options, this.#live]) each?.onError?.(receiveError(message.error));
        break;
      case "rejected":
        this.#fail(receiveError(message.error));
    }
  }

  /** Ends this tab's use of the replica. Every later call fails with the same error. */
  #fail(error: Error): void {
    if (this.#end.signal.aborted) return;
    this.#end.abort(error);
    this.#board.update({ connected: false, syncing: false, progress: null, lastError: error });
    this.#options.onError?.(error);
  }
}

function checkOptions(options: SharedReplicaOptions): void {
  if (typeof options.name !== "string" || !/^[^/\\]+$/.test(options.name)) {
    throw new TypeError("name must be a file's name, with no slash in it.");
  }
  if (typeof options.worker !== "function") throw new TypeError("worker must be a function that starts a Web Worker.");
  // This tab's worker would find a fault in them only when it took over.
  new Counters(options.counters);
  const misplaced = ["onConflict", "fetch"].find((option) => option in options);
  if (misplaced) throw new TypeError(`${misplaced} runs in the Web Worker, so give it to serveReplica there.`);
  if (browser.navigator?.locks === undefined) {
    throw misuse("SharedReplica works only in a browser, on a page from HTTPS or localhost");
  }
}

async function userOf(token: SharedReplicaOptions["token"]): Promise<Greeting["user"]> {
  const late = new Promise<undefined>((resolve) => setTimeout(() => resolve(undefined), TOKEN_AT_OPEN_MILLISECONDS));
  const outcome = await Promise.race([askFor(token), late]);
  return outcome && "value" in outcome && outcome.value ? subjectOf(`${outcome.value}`) : undefined;
}

function subscriptionOf<Row>(
  query: SharedStatement,
  listener: (rows: Row[]) => void,
  onError: SubscribeOptions["onError"],
): Subscription {
  let shown: Row[] | undefined;
  let mayRepeat = false;
  return {
    query,
    expectRepeat() {
      mayRepeat = true;
    },
    show(outcome) {
      const before = mayRepeat && shown && fingerprint(shown);
      mayRepeat = false;
      shown = "error" in outcome ? undefined : (outcome.value as Row[]);
      if ("error" in outcome) onError?.(receiveError(outcome.error));
      else if (shown && !(before && before === fingerprint(shown))) listener(shown);
    },
  };
}
