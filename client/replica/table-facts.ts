// What the queue needs to know of a table beyond its shape. PRAGMAs tell it, so both kinds of database answer alike.
import type { SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { folded, quoted } from "../../formats/sync/sql-text.ts";
import type { LocalSql } from "./local-database.ts";

export interface ForeignKey {
  /** Folded. */
  readonly parent: string;
  /** Places in the child's shape, or -1 for a generated column. */
  readonly columns: readonly number[];
  /** Folded, or null where the key names no columns and so means the parent's primary key. */
  readonly parentColumns: readonly (string | null)[];
}

export class TableFacts {
  readonly shape: TableShape;
  /** Whether the table on the device has that shape. */
  readonly fitsShape: boolean;
  /** The place of the rowid in a table with no primary key, and otherwise -1. */
  readonly rowidPlace: number;
  /** For each place, the SQL of the column's default. */
  readonly defaults: readonly (string | null)[];
  /** The folded names of the generated columns, which have no place. */
  readonly generated: readonly string[];
  readonly foreignKeys: readonly ForeignKey[];
  /** Whether a row can conflict with one that has another key. */
  readonly hasOtherUnique: boolean;
  readonly #sql: LocalSql;
  #defaultRow: SyncRow | undefined;

  constructor(sql: LocalSql, shape: TableShape) {
    const pragma = (name: string): SyncRow[] => sql.query(`PRAGMA main.${name}(${quoted(shape.name)})`);
    const columns = pragma("table_xinfo").map(([, name, , , usual, keyPosition, hidden]) => ({
      name: folded(name as string),
      usual: usual as string | null,
      keyPosition: keyPosition as number,
      isGenerated: hidden !== 0,
    }));
    const stored = columns.filter(({ isGenerated }) => !isGenerated);
    const key = [...stored.keys()]
      .filter((place) => stored[place].keyPosition > 0)
      .sort((left, right) => stored[left].keyPosition - stored[right].keyPosition);
    this.#sql = sql;
    this.shape = shape;
    this.rowidPlace = key.length > 0 ? -1 : stored.length;
    this.fitsShape =
      shape.columns.length === stored.length + Number(key.length === 0) &&
      shape.key.join() === (key.length > 0 ? key.join() : `${this.rowidPlace}`);
    this.defaults = shape.columns.map((_column, place) => stored[place]?.usual ?? null);
    this.generated = columns.flatMap(({ name, isGenerated }) => (isGenerated ? name : []));
    this.hasOtherUnique = pragma("index_list").some(([, , isUnique, origin]) => isUnique === 1 && origin !== "pk");
    const parts = pragma("foreign_key_list");
    this.foreignKeys = [...new Set(parts.map(([id]) => id))].map((id) => {
      const own = parts.filter((part) => part[0] === id);
      return {
        parent: folded(own[0][2] as string),
        columns: own.map(([, , , from]) => stored.findIndex(({ name }) => name === folded(from as string))),
        parentColumns: own.map(([, , , , to]) => (to === null ? null : folded(to as string))),
      };
    });
  }

  /** The value of each column's default. One that varies, such as the time, will seldom equal a stored value. */
  get defaultRow(): SyncRow {
    this.#defaultRow ??= this.defaults.map((text) => (text === null ? null : (this.evaluate([text], [])?.[0] ?? null)));
    return this.#defaultRow;
  }

  /** The values of some expressions, or undefined if they do not compile. A bare word is a valid default, but no expression. */
  evaluate(expressions: readonly string[], values: SyncRow): SyncRow | undefined {
    const names = expressions.map((_expression, at) => `value${at}`);
    const list = expressions.map((expression, at) => `(${expression}\n) AS ${names[at]}`);
    try {
      // OFFSET keeps SQLite from merging the two queries, so that each expression is worked out once.
      return this.#sql.select(names, `FROM (SELECT ${list} LIMIT 1 OFFSET 0)`, values)[0];
    } catch (error) {
      if ((error as { code?: unknown }).code === "SQLITE_ERROR") return undefined;
      throw error;
    }
  }
}
