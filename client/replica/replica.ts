import { closed } from "../../engine/errors.ts";
import { type Connection, databaseOn, openConnection } from "../../engine/host.ts";
import type { Database } from "../../engine/index.ts";
import type { PageStore } from "../../engine/storage.ts";
import type { Value } from "../../engine/values.ts";
import type { ReplicaSchema } from "../../formats/sync/messages.ts";
import { decodeValue } from "../../formats/sync/values.ts";
import { type ClientOptions, Transport } from "../transport.ts";
import { Exchange } from "./exchange.ts";
import type { StoredRefusal } from "./ledger.ts";
import { LiveMode, type LiveOptions } from "./live-mode.ts";
import { LocalCopy } from "./local-copy.ts";
import { QueueCapture, type QueueHost } from "./queue-capture.ts";
import { type ConflictRule, type Refusal, reportRefusal, type SyncResult } from "./reports.ts";
import { type SubscribeOptions, Subscriptions } from "./subscriptions.ts";

export interface ReplicaOptions extends ClientOptions {
  /** Where the data and the queue are kept. The default is memory. */
  readonly store?: PageStore | undefined;
  /** Without it, the later arrival wins a column. */
  readonly onConflict?: ConflictRule | undefined;
  /** Hears of each refusal, which also stays in `refusals()` until it is dismissed. */
  readonly onRefused?: ((refusal: Refusal) => void) | undefined;
}

/** A local copy of the rows that a token may see. It works without a network, and catches up on `sync()`. */
export class Replica {
  readonly db: Database;
  readonly #connection: Connection;
  readonly #options: ReplicaOptions;
  readonly #transport: Transport;
  /** A second connection, whose writes are not queued, and which does not see the app's open transaction. */
  readonly #inner: Database;
  readonly #copy: LocalCopy;
  readonly #subscriptions: Subscriptions;
  #rowids: ReadonlyMap<string, number> = new Map();
  #claims: ReplicaSchema["claims"] = [];
  #live: LiveMode | undefined;
  readonly #closing: AbortController = new AbortController();
  #lastSync: Promise<unknown> = Promise.resolve();

  private constructor(options: ReplicaOptions) {
    this.#options = options;
    this.#transport = new Transport(options);
    const host: QueueHost = {
      onQueued: () => {
        this.#subscriptions.refreshSoon();
        this.#live?.wake();
      },
      greatestRowid: (table) => this.#rowids.get(table),
    };
    const claim = (name: string): Value => decodeValue(this.#claims.find(([own]) => own === name)?.[1] ?? null);
    const observers = [(connection: Connection): QueueCapture => new QueueCapture(connection, host)];
    this.#connection = openConnection(options.store, { rights: "all", claim, observers });
    this.db = databaseOn(this.#connection);
    // The server's schema may come from a file that has double-quoted strings.
    const inner = openConnection(this.#connection, { rights: "all", claim }, { doubleQuotedStrings: true });
    this.#inner = databaseOn(inner);
    this.#subscriptions = new Subscriptions(this.#inner);
    try {
      this.#copy = new LocalCopy(inner);
      this.#followSchema();
    } catch (error) {
      this.#closeFile();
      throw error;
    }
  }

  /** It asks nothing of the network. A new replica has no tables until its first `sync()`. */
  static async open(options: ReplicaOptions): Promise<Replica> {
    return new Replica(options);
  }

  /** How many local transactions the server is not yet known to have applied. */
  get pending(): number {
    return this.#copy.ledger.pending;
  }

  /** Pushes, then pulls. If it throws, nothing is lost, and it can be called again. Calls run one after another. */
  sync(): Promise<SyncResult> {
    const result = this.#lastSync.then(() => this.#syncNow());
    this.#lastSync = result.catch(() => undefined);
    return result;
  }

  /** Syncs from now on whenever either side changes, until the function that it returns is called. */
  live(options: LiveOptions = {}): () => void {
    this.#closing.signal.throwIfAborted();
    const live = new LiveMode(
      { url: this.#transport.url, token: this.#options.token, sync: () => this.sync() },
      options,
    );
    this.#live?.stop();
    this.#live = live;
    return () => live.stop();
  }

  /** Gives the listener a query's rows, and then each different result, until the function that it returns is called. */
  subscribe<Row = unknown>(sql: string, listener: (rows: Row[]) => void, options: SubscribeOptions = {}): () => void {
    if (!this.#inner.open) throw closed();
    return this.#subscriptions.add(sql, listener, options);
  }

  /** The refused transactions that have not been dismissed, oldest first. They outlast a restart. */
  refusals(): Refusal[] {
    return this.#copy.ledger.refusals().map(reportRefusal);
  }

  dismiss(id: number): void {
    this.#copy.ledger.dismiss(id);
  }

  /** Stops any sync that is under way. What is queued stays in the store. */
  async close(): Promise<void> {
    this.#live?.stop();
    this.#closing.abort(closed());
    await this.#lastSync;
    this.#closeFile();
  }

  async #syncNow(): Promise<SyncResult> {
    const { signal } = this.#closing;
    const { onConflict } = this.#options;
    signal.throwIfAborted();
    const onRefused = (refusals: readonly StoredRefusal[]): void => {
      this.#subscriptions.refreshSoon();
      for (const refusal of refusals) this.#options.onRefused?.(reportRefusal(refusal));
    };
    const exchange = new Exchange({ transport: this.#transport, copy: this.#copy, onConflict, onRefused, signal });
    await exchange.push();
    await exchange.pull();
    this.#followSchema();
    this.#subscriptions.refreshSoon();
    return { pushed: exchange.pushed, refused: exchange.refused.map(reportRefusal) };
  }

  #followSchema(): void {
    const connection = this.#connection;
    const { checksForeignKeys: foreignKeys, claims } = this.#copy.ledger.schema;
    this.#rowids = this.#copy.ledger.rowids;
    if (connection.settings.foreignKeys !== foreignKeys) connection.changeSettings({ foreignKeys });
    this.#claims = claims;
  }

  #closeFile(): void {
    this.#inner.close();
    this.db.close();
  }
}
