import { SqlError } from "../errors.ts";
import type { PageNumber } from "../store/page-store.ts";
import type * as ast from "../syntax/ast.ts";
import { type IndexParts, type Mutable, withReplaceLast } from "./assemble.ts";
import { missingKeyColumns, ROWID_KEY, sameKeyColumn } from "./define-index.ts";
import type { IndexColumn } from "./objects.ts";

type KeyOrigin = "unique" | "primary key";

/** The indexes that a table's PRIMARY KEY and UNIQUE constraints make, numbered and ordered as SQLite does. */
export class TableKeys {
  private readonly tableName: string;
  /** Until the keys are finished, each lists only its declared columns. */
  private indexes: Mutable<IndexParts>[] = [];

  constructor(tableName: string) {
    this.tableName = tableName;
  }

  get nextName(): string {
    return `sqlite_autoindex_${this.tableName}_${this.indexes.length + 1}`;
  }

  get primary(): Mutable<IndexParts> | undefined {
    return this.indexes.find((index: IndexParts): boolean => index.origin === "primary key");
  }

  /** A constraint on the same columns and collations as an earlier one shares its index, whatever the directions. */
  add(origin: KeyOrigin, columns: readonly IndexColumn[], conflict: ast.ConflictAction | undefined): void {
    const twin = this.indexes.find(
      (index: IndexParts): boolean =>
        index.keyCount === columns.length &&
        columns.every((column: IndexColumn, at: number): boolean => sameKeyColumn(column, index.columns[at])),
    );
    if (twin === undefined) {
      this.indexes.unshift(automaticIndex(this.nextName, origin, columns, conflict));
    } else {
      twin.conflict ??= conflict;
      if (conflict !== undefined && conflict !== twin.conflict) {
        throw new SqlError("conflicting ON CONFLICT clauses specified");
      }
      if (origin === "primary key") twin.origin = origin;
    }
    this.indexes = withReplaceLast(this.indexes);
  }

  /** A column's COLLATE also holds for the keys written before it on that column. */
  collate(column: number, collation: string): void {
    for (const index of this.indexes) {
      if (index.columns[0].column === column) index.columns = [{ ...index.columns[0], collation }];
    }
  }

  finishWithRowid(): IndexParts[] {
    for (const index of this.indexes) index.columns = [...index.columns, ROWID_KEY];
    return this.indexes;
  }

  finishClustered(primary: Mutable<IndexParts>, root: PageNumber): IndexParts[] {
    const declared = primary.columns;
    primary.columns = declared.filter(
      (column: IndexColumn, at: number): boolean => missingKeyColumns(declared.slice(0, at), [column]).length > 0,
    );
    primary.keyCount = primary.columns.length;
    primary.root = root;
    // In the index of a UNIQUE constraint, the file format has the primary key ascending even if it is declared DESC.
    const ascending = primary.columns.map((column: IndexColumn): IndexColumn => ({ ...column, descending: false }));
    for (const index of this.indexes) {
      if (index !== primary) index.columns = [...index.columns, ...missingKeyColumns(index.columns, ascending)];
    }
    return this.indexes;
  }
}

/** Its root is 0 until its own row of `sqlite_schema` is read. */
function automaticIndex(
  name: string,
  origin: KeyOrigin,
  columns: readonly IndexColumn[],
  conflict: ast.ConflictAction | undefined,
): IndexParts {
  return {
    kind: "index",
    name,
    root: 0,
    sql: undefined,
    origin,
    columns,
    keyCount: columns.length,
    unique: true,
    conflict,
    where: undefined,
    statistics: undefined,
  };
}
