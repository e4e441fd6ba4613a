import { TableCursor } from "../../btree/table-cursor.ts";
import { full, SqlError } from "../../errors.ts";
import type { NamedSchema } from "../../resolve/context.ts";
import { findIn } from "../../schema/lookup.ts";
import type { Table } from "../../schema/objects.ts";
import { toInteger } from "../../values/convert.ts";
import { type Integer, integer, MAX_INTEGER } from "../../values/value.ts";
import type { Runtime } from "../runtime.ts";
import type { WriteSession } from "./session.ts";
import type { SharedState } from "./site.ts";

const RANDOM_ATTEMPTS = 100;

/** The largest rowid that an AUTOINCREMENT table has had. It is read before a statement and stored after it. */
export class Sequence {
  readonly table: Table;
  private highest: Integer = 0;
  /** What `sqlite_sequence` holds, if it has a row for the table. */
  private stored: Integer | undefined = undefined;
  private storedAt: Integer = 0;
  private readonly cursor = new TableCursor();
  private readonly runtime: Runtime<WriteSession>;
  private readonly database: number;
  private readonly root: number;

  private constructor(runtime: Runtime<WriteSession>, database: NamedSchema, table: Table) {
    const holder = findIn(database.schema, "sqlite_sequence");
    if (holder?.kind !== "table" || holder.clusteredIndex !== undefined || holder.columns.length !== 2) {
      throw new SqlError("database disk image is malformed", "SQLITE_CORRUPT_SEQUENCE");
    }
    this.table = table;
    this.runtime = runtime;
    this.database = database.index;
    this.root = holder.root;
    runtime.own(this.cursor);
  }

  /** A statement and its triggers share one for each table. */
  static of({ sequences, compiler }: SharedState, database: NamedSchema, table: Table): Sequence {
    const known = sequences.find((each: Sequence): boolean => each.table === table && each.database === database.index);
    if (known !== undefined) return known;
    const sequence = new Sequence(compiler.runtime, database, table);
    sequences.push(sequence);
    return sequence;
  }

  load(): void {
    const { cursor } = this;
    cursor.open(this.runtime.session.writablePager(this.database), this.root);
    let found = cursor.first();
    while (found && cursor.column(0) !== this.table.name) found = cursor.next();
    this.stored = found ? toInteger(cursor.column(1) ?? null) : undefined;
    this.storedAt = found ? cursor.rowid() : 0;
    this.highest = this.stored ?? 0;
  }

  save(): void {
    const { cursor, stored, highest } = this;
    if (stored !== undefined && highest <= stored) return;
    cursor.put(stored === undefined ? freeRowid(cursor) : this.storedAt, [this.table.name, highest]);
  }

  note(rowid: Integer): void {
    if (rowid > this.highest) this.highest = rowid;
  }

  /** A rowid above all that the table has, or has had. */
  next(rows: TableCursor): Integer {
    let highest = rows.maxRowid() ?? 0;
    if (highest < this.highest) highest = this.highest;
    if (highest === MAX_INTEGER) throw full();
    return successor(highest);
  }
}

function successor(rowid: Integer): Integer {
  return typeof rowid === "number" && rowid < Number.MAX_SAFE_INTEGER ? rowid + 1 : integer(BigInt(rowid) + 1n);
}

/** One more than the largest rowid or, when there is no larger integer, any positive one that is unused. */
export function freeRowid(rows: TableCursor): Integer {
  const last = rows.maxRowid() ?? 0;
  if (typeof last === "number" || last !== MAX_INTEGER) return successor(last);
  for (let attempt = 0; attempt < RANDOM_ATTEMPTS; attempt++) {
    const candidate = 1 + Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
    if (!rows.seek(candidate)) return candidate;
  }
  throw full();
}
