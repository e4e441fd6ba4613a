// The second half of a sync: fetches what has changed on the server, and stores it beneath the queue.
import type { PullAnswer, PullStart, Subsets } from "../../formats/sync/messages.ts";
import { checkedPull, shapeThatFits } from "./answer-checks.ts";
import { type StoredSchema, withFormerNames } from "./former-names.ts";
import type { FirstPull } from "./ledger.ts";
import type { LocalCopy } from "./local-copy.ts";
import { changeSchema } from "./local-schema.ts";
import type { ServerLink } from "./server-link.ts";
import { MissingRow, StagedPages } from "./staged-pages.ts";
import type { SyncProgress } from "./status.ts";

export interface PullHost {
  readonly link: ServerLink;
  readonly copy: LocalCopy;
  /** Asked for each page. If they have changed, the server begins the pull again. */
  subsets(schema: StoredSchema): Subsets | undefined;
  onProgress(progress: SyncProgress): void;
  /** To be called before accepted transactions leave the queue, with no `await` between the two. */
  beforeDequeue(): void;
  /** Hears that the tables now hold rows which came under the latest request's token. */
  afterStore(): void;
}

export class Puller {
  /** Whether the last pull said that rows can come and go as time passes. */
  readsClock: boolean = false;
  /** Why the last pull went on without some subsets. */
  subsetFaults: readonly string[] = [];
  readonly #host: PullHost;
  /** The schema that the pull has brought, which may not be stored yet. */
  #schema: StoredSchema | undefined;

  constructor(host: PullHost) {
    this.#host = host;
  }

  async pull(): Promise<void> {
    const { ledger } = this.#host.copy;
    // A first pull that is taken up again still shows the database as it was at its start, so another pull follows it.
    const isFresh = ledger.cursor === null && ledger.firstPull === null;
    while (ledger.cursor === null) await this.#pullFirstPage();
    if (isFresh) return;
    try {
      await this.#pullFrom(ledger.cursor);
    } catch (error) {
      if (!(error instanceof MissingRow)) throw error;
      await this.#pullFrom(null);
    }
    this.#host.afterStore();
  }

  async #fetch(cursor: string | null, isFirst: boolean): Promise<PullAnswer> {
    const { link, copy } = this.#host;
    const wanted = (): Subsets | undefined => this.#host.subsets(this.#schema ?? copy.ledger.schema);
    const subsets = wanted();
    const page = checkedPull(await link.post<PullAnswer>("pull", { cursor, subsets }), cursor, isFirst);
    if (page.start === null) return page;
    const { schema, readsClock = false, subsetFaults = [] } = page.start;
    this.readsClock = readsClock;
    this.subsetFaults = subsetFaults;
    if (schema) this.#schema = withFormerNames(copy.ledger.schema, schema);
    // The new schema may show that a subset failed only for a rename, which the next request follows.
    const isMended = subsetFaults.length > 0 && JSON.stringify(wanted()) !== JSON.stringify(subsets);
    return isMended ? this.#fetch(cursor, isFirst) : page;
  }

  /**
   * Each page of a first pull commits by itself, with the place from which to go on. Nothing can be queued before the last,
   * and subscriptions hear only of that one.
   */
  async #pullFirstPage(): Promise<void> {
    const { copy, onProgress, afterStore } = this.#host;
    const { ledger, database } = copy;
    const before = ledger.firstPull;
    const page = await this.#fetch(before?.cursor ?? null, before === null);
    const { start, tables, cursor, more } = page;
    const { time, version, total = more ? null : rowsIn(page) } = start ?? (before as FirstPull);
    const done = (start ? 0 : (before as FirstPull).done) + rowsIn(page);
    const fill = (): void => {
      const shapes = copy.shapes();
      for (const each of tables) copy.store(shapeThatFits(shapes, each), each.removed, each.rows);
    };
    const store = (): void => {
      // Another process that has this file open has pulled meanwhile.
      if (ledger.cursor !== null || ledger.firstPull?.cursor !== before?.cursor) return;
      if (start) this.#takeStart(start, fill);
      else fill();
      ledger.set(
        "first_pull",
        more ? JSON.stringify({ cursor, time, version, done, total } satisfies FirstPull) : null,
      );
      if (!more) this.#finish(cursor, { time, version });
    };
    database.atomically(store);
    database.follow(ledger.serverState);
    afterStore();
    if (ledger.cursor !== null) copy.atomically(() => copy.noteChange());
    onProgress({ done, total });
  }

  /** With a null cursor, the server sends every table whole. */
  async #pullFrom(first: string | null): Promise<void> {
    const { copy, onProgress, beforeDequeue } = this.#host;
    const { ledger } = copy;
    const from = { cursor: ledger.cursor, accepted: ledger.accepted };
    const staged = new StagedPages(copy);
    let start: PullStart | undefined;
    let cursor = first;
    let done = 0;
    for (let more = true; more; ) {
      const page = await this.#fetch(cursor, start === undefined);
      start = page.start ?? start;
      ({ cursor, more } = page);
      const isIdle = !more && cursor === first && start?.reloaded.length === 0 && ledger.newestNumber === 0;
      if (isIdle) return;
      staged.add(page.tables, page.start !== null);
      done = (page.start ? 0 : done) + rowsIn(page);
      onProgress({ done, total: start?.total ?? null });
    }
    beforeDequeue();
    copy.atomically(() => {
      // Another process that has this file open has pulled meanwhile.
      if (ledger.cursor !== from.cursor) return copy.noteChange();
      copy.beneathQueue(() => {
        ledger.dequeueUpTo(from.accepted);
        this.#takeStart(start as PullStart, () => staged.store());
        this.#finish(cursor as string, start as PullStart);
      });
    });
  }

  /** Brings the schema up to date and empties the tables that come whole. `fill` then stores rows. */
  #takeStart(start: PullStart, fill: () => void): void {
    const { copy } = this.#host;
    const { ledger, database } = copy;
    const { claims, reloaded, rowids } = start;
    const old = ledger.serverState;
    const schema = start.schema ? withFormerNames(ledger.schema, start.schema) : claims && { ...old.schema, claims };
    const refill = (): void => {
      for (const name of reloaded) copy.clear(name);
      fill();
    };
    if (schema) ledger.set("schema", JSON.stringify(schema));
    if (schema) copy.noteChange();
    ledger.set("rowids", JSON.stringify(rowids));
    const numbersOthers = rowids.some(([table]) => !old.rowids.has(table));
    if (schema || numbersOthers) changeSchema(database, old.schema, ledger.serverState, refill);
    else refill();
  }

  #finish(cursor: string, { time, version }: Pick<PullStart, "time" | "version">): void {
    const { ledger } = this.#host.copy;
    ledger.set("cursor", cursor);
    ledger.set("pulled_at", Math.max(time, ledger.pulledAt));
    ledger.set("pulled_version", version);
  }
}

function rowsIn({ tables }: PullAnswer): number {
  return tables.reduce((sum, { rows, removed, edits = [] }) => sum + rows.length + removed.length + edits.length, 0);
}
