// What the soak's writers sent and were told, and the check of a file against it.
import { DatabaseSync } from "node:sqlite";

export const TABLES = `
  CREATE TABLE entries(id INTEGER, part INTEGER, payload TEXT, PRIMARY KEY (id, part));
  CREATE INDEX entries_by_part ON entries(part, id)`;

export interface Row {
  readonly id: number;
  readonly part: number;
  readonly payload: string;
}

/** One write of several rows. */
export interface Write {
  readonly id: number;
  readonly parts: number;
  /** Of each payload. */
  readonly width: number;
  /** `in doubt` got no answer. `resending` will be sent again, so it may still arrive. */
  state: "in doubt" | "resending" | "stored";
}

export function rowsOf({ id, parts, width }: Write): Row[] {
  return Array.from({ length: parts }, (_, part) => ({ id, part, payload: "".padEnd(width, `w${id}p${part}`) }));
}

/** The writes of one database. One that is not here must not be in the file. */
export class Ledger {
  readonly writes = new Map<number, Write>();
  /** Of the writes in doubt, by what the next check found. */
  readonly settled = { stored: 0, absent: 0 };
  #lastId = 0;

  begin(parts: number, width: number): Write {
    const write: Write = { id: ++this.#lastId, parts, width, state: "in doubt" };
    this.writes.set(write.id, write);
    return write;
  }

  /** Has real SQLite read the file. A write in doubt must from now on stay as it is found. */
  check(path: string): void {
    using file = new DatabaseSync(path);
    const report = file.prepare("PRAGMA integrity_check").all();
    if (report[0].integrity_check !== "ok") throw new Error(`The file is damaged: ${JSON.stringify(report)}`);
    const found = Map.groupBy(file.prepare("SELECT * FROM entries ORDER BY id, part").all(), (row) => row.id as number);
    for (const id of found.keys()) if (!this.writes.has(id)) throw new Error(`Write ${id} has come from nowhere.`);
    for (const write of this.writes.values()) {
      const rows = found.get(write.id);
      if (!rows && write.state === "stored") throw new Error(`Write ${write.id} was acknowledged, and is lost.`);
      if (rows && JSON.stringify(rows) !== JSON.stringify(rowsOf(write))) {
        throw new Error(`Write ${write.id} is half applied or altered: ${rows.length} of ${write.parts} rows.`);
      }
      if (write.state !== "in doubt") continue;
      this.settled[rows ? "stored" : "absent"]++;
      if (rows) write.state = "stored";
      else this.writes.delete(write.id);
    }
  }
}
