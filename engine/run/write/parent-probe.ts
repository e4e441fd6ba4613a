import { IndexCursor } from "../../btree/index-cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import type { Link } from "../../resolve/write-foreign-key.ts";
import { ROWID } from "../../schema/objects.ts";
import { applyAffinity, exactInteger } from "../../values/convert.ts";
import type { Affinity, Value } from "../../values/value.ts";
import type { Upcoming } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import type { RowHolder } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import { ReadAhead } from "../seek/read-ahead.ts";
import type { Session } from "../session.ts";
import { keyOrder } from "../table-reader.ts";

export function valueAt(row: RowHolder, column: number): Value {
  return column === ROWID ? row.rowid : row.values[column];
}

/** A child key with a NULL in it needs no parent. */
export function needsParent(row: RowHolder, childColumns: readonly number[]): boolean {
  for (let at = 0; at < childColumns.length; at++) if (valueAt(row, childColumns[at]) === null) return false;
  return true;
}

/** Looks up the parent of a child row. */
export class ParentProbe {
  private readonly link: Link;
  private readonly runtime: Runtime<Session>;
  private readonly cursor: TableCursor | IndexCursor;
  private readonly ahead: ReadAhead | undefined;
  private readonly affinities: readonly Affinity[];
  private readonly key: Value[];
  private isOpen = false;

  /** `upcoming` lists the first column of the children to come, where they are being scanned. */
  constructor({ context, runtime }: Compiler<Session>, link: Link, upcoming?: Upcoming) {
    const { index, parent, parentColumns } = link;
    this.link = link;
    this.runtime = runtime;
    this.cursor = index === undefined ? new TableCursor() : new IndexCursor(keyOrder(context, index));
    const stored = { table: parent, database: link.database.index };
    this.ahead =
      upcoming && this.cursor instanceof TableCursor
        ? new ReadAhead(runtime, stored, this.cursor, upcoming)
        : undefined;
    this.affinities = parentColumns.map((column: number): Affinity => {
      const affinity = parent.columns[column]?.affinity ?? "integer";
      // REAL would round a large integer to a key that it does not equal.
      return affinity === "real" ? "numeric" : affinity;
    });
    this.key = parentColumns.map((): Value => null);
    runtime.own(this);
  }

  finds(child: RowHolder): boolean {
    const { cursor, key, link, ahead } = this;
    if (!this.isOpen) cursor.open(this.runtime.session.pager(link.database.index), (link.index ?? link.parent).root);
    this.isOpen = true;
    if (cursor instanceof TableCursor) {
      const rowid = exactInteger(valueAt(child, link.childColumns[0]));
      ahead?.advance();
      return rowid !== undefined && (ahead ? ahead.seek(rowid) : cursor.seek(rowid));
    }
    for (let at = 0; at < key.length; at++) {
      key[at] = applyAffinity(valueAt(child, link.childColumns[at]), this.affinities[at]);
    }
    return cursor.seekExact(key, key.length);
  }

  close(): void {
    if (this.isOpen) this.cursor.close();
    this.isOpen = false;
  }
}
