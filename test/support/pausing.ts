import { connectionOf } from "../../engine/api/database.ts";
import { bindArguments } from "../../engine/api/parameters.ts";
import { outputConversion } from "../../engine/api/values.ts";
import { type Connection, readValues, runSlice, type Work } from "../../engine/host.ts";
import { Database, type PageCache } from "../../engine/index.ts";
import type { Value } from "../../engine/values.ts";
import { BlockStore } from "./block-store.ts";

/** A neighbour is slow beside one step, so it runs in the first pauses of a statement and then in fewer and fewer. */
const NEIGHBOUR_GROWTH = 4;
/** It comes to one in so many of those. */
const VISIT_SHARE = 24;
/** It turns over a small cache, and uses the buffers that all statements share. */
const NEIGHBOUR_SQL = `REPLACE INTO t SELECT value, json_set('{}', '$.a', quote(randomblob(700))) FROM generate_series(1, 110);
  UPDATE t SET b = b || 'x' WHERE a < 9; SELECT max(b) FROM (SELECT b FROM t ORDER BY b LIMIT 2)`;

/** Runs `work` with a pause at every chance, and calls `meanwhile` in each with its number. */
export function pausingAlways<Result>(work: Work<Result>, meanwhile?: (pause: number) => void): Result {
  for (let pause = 0; ; pause++) {
    const step = runSlice(work, 1);
    if (step.done) return step.value;
    meanwhile?.(pause);
  }
}

export function* pacedRows(connection: Connection, sql: string, parameters: object = {}) {
  const statement = connection.prepare(sql);
  const execution = yield* statement.executePaced(bindArguments(statement.parameters, [parameters]));
  const rows: Value[][] = [];
  yield* execution.each((columns) => rows.push(readValues(columns)) > 0);
  return { execution, rows };
}

/** Runs a database's statements with a pause at every chance, in which another database of its cache is used. */
export class Pausing {
  private readonly database: Database;
  private readonly cache: PageCache | undefined;
  private neighbour: Database | undefined;
  private pauses = 0;
  private nextVisit = 0;

  constructor(database: Database, cache: PageCache | undefined) {
    this.database = database;
    this.cache = cache;
  }

  /** Half of all texts, and always the same ones, so that a case can be replayed. `FUZZ_PAUSE=always` takes all. */
  takes(text: string): boolean {
    return process.env.FUZZ_PAUSE === "always" || text.length % 2 === 0;
  }

  run(sql: string, parameters: object) {
    this.nextVisit = 2 + (sql.length % 16);
    const work = pacedRows(connectionOf(this.database), sql, parameters);
    const { execution, rows } = pausingAlways(work, (pause) => this.visitNeighbour(pause));
    return {
      columns: execution.columns.map(({ name }) => name),
      rows: rows.map((row) => row.map(outputConversion(true))),
      changes: execution.changedRows,
      lastInsertRowid: execution.lastInsertRowid(),
    };
  }

  private visitNeighbour(pause: number): void {
    if (this.cache === undefined || pause < this.nextVisit) return;
    this.nextVisit *= NEIGHBOUR_GROWTH;
    if (this.pauses++ % VISIT_SHARE !== 0) return;
    this.neighbour ??= new Database(new BlockStore(undefined, 8192), { cache: this.cache });
    this.neighbour.exec(`CREATE TABLE IF NOT EXISTS t(a INTEGER PRIMARY KEY, b); ${NEIGHBOUR_SQL}`);
  }
}
