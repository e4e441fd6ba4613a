// The second half of a sync: fetches what has changed on the server, and stores it beneath the queue.
import type { PullAnswer, PullStart, TableRows } from "../../formats/sync/messages.ts";
import { checkedPull, shapeThatFits } from "./answer-checks.ts";
import type { LocalCopy } from "./local-copy.ts";
import { changeSchema } from "./local-schema.ts";
import type { ServerLink } from "./server-link.ts";
import type { SyncProgress } from "./status.ts";

export interface PullHost {
  readonly link: ServerLink;
  readonly copy: LocalCopy;
  onProgress(progress: SyncProgress): void;
  /** To be called before accepted transactions leave the queue, with no `await` between the two. */
  beforeDequeue(): void;
}

/** A pull whose pages have all been staged. */
interface FinishedPull extends PullStart {
  /** The ledger's, when the pull began. */
  readonly from: { readonly cursor: string | null; readonly accepted: number };
  readonly cursor: string;
}

/** Pages wait in this TEMP table, which spills to disk, until the last has come. */
const PAGES = "_cf_quire_pages";

export class Puller {
  readonly #host: PullHost;

  constructor(host: PullHost) {
    this.#host = host;
  }

  async pull(): Promise<void> {
    const { copy, link, onProgress, beforeDequeue } = this.#host;
    const from = { cursor: copy.ledger.cursor, accepted: copy.ledger.accepted };
    let start: PullStart | undefined;
    let { cursor } = from;
    let done = 0;
    for (let more = true; more; ) {
      const page = checkedPull(await link.post<PullAnswer>("pull", { cursor }), cursor, start === undefined);
      start = page.start ?? start;
      ({ cursor, more } = page);
      const isIdle = !more && cursor === from.cursor && start?.reloaded.length === 0 && copy.ledger.newestNumber === 0;
      if (isIdle) return;
      this.#stage(page);
      done = page.tables.reduce((sum, { rows, removed }) => sum + rows.length + removed.length, page.start ? 0 : done);
      onProgress({ done, total: null });
    }
    beforeDequeue();
    copy.atomically(() => this.#adopt({ ...(start as PullStart), from, cursor: cursor as string }));
  }

  #stage({ start, tables }: PullAnswer): void {
    const { database } = this.#host.copy;
    database.atomically(() => {
      database.write(`CREATE TEMP TABLE IF NOT EXISTS ${PAGES} (body TEXT)`);
      if (start) database.write(`DELETE FROM temp.${PAGES}`);
      database.write(`INSERT INTO temp.${PAGES} VALUES (?)`, [JSON.stringify(tables)]);
    });
  }

  #adopt({ from, cursor, time, version, schema, reloaded, rowids }: FinishedPull): void {
    const { copy } = this.#host;
    const { ledger, database } = copy;
    // Another process that has this file open has pulled meanwhile.
    if (ledger.cursor !== from.cursor) {
      copy.noteChange();
      return;
    }
    const old = ledger.serverState;
    const fill = (): void => {
      for (const name of reloaded) copy.clear(name);
      this.#storeStaged();
    };
    copy.beneathQueue(() => {
      ledger.dequeueUpTo(from.accepted);
      if (schema) ledger.set("schema", JSON.stringify(schema));
      if (schema) copy.noteChange();
      ledger.set("cursor", cursor);
      ledger.set("pulled_at", Math.max(time, ledger.pulledAt));
      ledger.set("pulled_version", version);
      ledger.set("rowids", JSON.stringify(rowids));
      const numbersOthers = rowids.some(([table]) => !old.rowids.has(table));
      if (schema || numbersOthers) changeSchema(database, old.schema, ledger.serverState, fill);
      else fill();
    });
  }

  #storeStaged(): void {
    const { copy } = this.#host;
    const shapes = copy.shapes();
    const sql = `SELECT rowid, body FROM temp.${PAGES} WHERE rowid > ? ORDER BY rowid LIMIT 1`;
    for (let [page] = copy.database.query(sql, [0]); page; [page] = copy.database.query(sql, [page[0]])) {
      const tables: TableRows[] = JSON.parse(page[1] as string);
      for (const each of tables) copy.store(shapeThatFits(shapes, each), each.removed, each.rows);
    }
    copy.database.write(`DELETE FROM temp.${PAGES}`);
  }
}
