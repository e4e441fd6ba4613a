import { IndexCursor } from "../../btree/index-cursor.ts";
import type { Work } from "../../pause.ts";
import type { NamedSchema } from "../../resolve/context.ts";
import { resolveSchemaExpr } from "../../resolve/schema-expression.ts";
import type { Check, Column, Index, IndexColumn, Table } from "../../schema/objects.ts";
import { applyNumericAffinity } from "../../values/convert.ts";
import { type StorageClass, storageClass, type Value } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import type { Operator, Predicate } from "../rows.ts";
import type { Session } from "../session.ts";
import { keyOrder } from "../table-reader.ts";
import { hasNull, IndexKey } from "../write/index-key.ts";
import { requiredClass } from "../write/row-rules.ts";
import { seekImpreciseEntry } from "../write/stale-entry.ts";
import { TableExpressions } from "../write/table-expressions.ts";
import { TableScan } from "../write/table-scan.ts";
import { IndexDigest } from "./index-digest.ts";

interface CheckedIndex {
  readonly key: IndexKey;
  readonly cursor: IndexCursor;
  readonly entry: Value[];
  readonly digest: IndexDigest | undefined;
}

/** Checks the rows of a table one by one: against its definition, and against the given indexes. */
export class RowCheck implements Operator {
  private readonly expressions: TableExpressions;
  private readonly report: (message: string) => void;
  private readonly scan: TableScan;
  private readonly requiredClasses: readonly (StorageClass | undefined)[];
  private readonly failedChecks: readonly Predicate[];
  private readonly indexes: readonly CheckedIndex[];
  private previousKey: Value[] | undefined = undefined;
  /** SQLite's messages count rows from 1, whatever their rowids. */
  private position = 0;

  constructor(
    compiler: Compiler<Session>,
    database: NamedSchema,
    table: Table,
    indexes: readonly Index[],
    method: "digest" | "look up",
    report: (message: string) => void,
  ) {
    const { context, runtime } = compiler;
    const expressions = new TableExpressions(compiler, database, table);
    this.expressions = expressions;
    this.report = report;
    this.scan = new TableScan(expressions);
    this.requiredClasses = table.columns.map((column: Column): StorageClass | undefined =>
      requiredClass(table, column),
    );
    this.failedChecks = (context.settings.ignoreCheckConstraints ? [] : table.checks).map(
      ({ expr }: Check): Predicate => compiler.negation(resolveSchemaExpr(context, expressions.source, expr, "check")),
    );
    this.indexes = indexes.map((index: Index): CheckedIndex => {
      const key = new IndexKey(expressions, index);
      return {
        key,
        cursor: runtime.own(new IndexCursor(keyOrder(context, index))),
        entry: key.emptyEntry(),
        digest: method === "digest" ? new IndexDigest() : undefined,
      };
    });
  }

  open(): void {
    const { compiler, database } = this.expressions;
    const pager = compiler.runtime.session.pager(database.index);
    this.scan.open();
    for (const { cursor, key } of this.indexes) cursor.open(pager, key.index.root);
  }

  next(): boolean {
    const { scan, expressions } = this;
    const { table } = expressions;
    if (!scan.next()) return false;
    this.position++;
    scan.cursor.requireExactSize();
    this.checkKeyOrder();
    for (let column = 0; column < table.columns.length; column++) {
      const fault = column === table.rowidColumn ? undefined : this.faultIn(column);
      if (fault !== undefined) this.report(`${fault} value in ${table.name}.${table.columns[column].name}`);
    }
    expressions.focus(scan.row);
    if (this.failedChecks.some((fails: Predicate): boolean => fails())) {
      this.report(`CHECK constraint failed in ${table.name}`);
    }
    for (const index of this.indexes) this.checkEntry(index);
    return true;
  }

  /** After the last row. A digest only says that an index is wrong, not where. */
  *checkDigestsPaced(): Work {
    const { runtime } = this.expressions.compiler;
    for (const { key, cursor, digest } of this.indexes) {
      if (digest !== undefined && !(yield* digest.matches(key.index, cursor, runtime)))
        this.report(`index ${key.index.name} differs from its table`);
    }
  }

  private checkKeyOrder(): void {
    const { cursor, row } = this.scan;
    const { clusteredIndex, name } = this.expressions.table;
    if (clusteredIndex === undefined || !(cursor instanceof IndexCursor)) return;
    if (this.previousKey !== undefined && cursor.compare(this.previousKey, this.previousKey.length) <= 0) {
      this.report(`row not in PRIMARY KEY order for ${name}`);
    }
    this.previousKey = clusteredIndex.columns.map(({ column }: IndexColumn): Value => row.values[column]);
  }

  /** What the column holds and should not. */
  private faultIn(column: number): string | undefined {
    const { notNull, affinity, declaredType } = this.expressions.table.columns[column];
    const value = this.scan.row.values[column];
    if (value === null) return notNull ? "NULL" : undefined;
    const found = storageClass(value);
    const required = this.requiredClasses[column];
    if (required !== undefined) return found === required ? undefined : `non-${declaredType.toUpperCase()}`;
    if (affinity === "text") return found === "integer" || found === "real" ? "NUMERIC" : undefined;
    return affinity !== "blob" && found === "text" && applyNumericAffinity(value) !== value ? "TEXT" : undefined;
  }

  private checkEntry({ key, cursor, entry, digest }: CheckedIndex): void {
    const { name, unique, keyCount, columns } = key.index;
    if (!key.build(this.scan.row, entry)) return;
    if (digest !== undefined) {
      digest.expect(entry);
      return;
    }
    if (!cursor.seekExact(entry, entry.length)) {
      this.report(
        seekImpreciseEntry(cursor, key.index, entry)
          ? `index ${name} stores an imprecise floating-point value for row ${this.position}`
          : `row ${this.position} missing from index ${name}`,
      );
      return;
    }
    if (this.scan.row.rowid !== null && cursor.column(entry.length) !== undefined) {
      this.report(`rowid not at end-of-record for row ${this.position} of index ${name}`);
    }
    for (let at = 0; at < keyCount; at++) {
      if (columns[at].collation === "BINARY" || typeof entry[at] !== "string" || cursor.column(at) === entry[at])
        continue;
      this.report(`row ${this.position} values differ from index ${name}`);
      break;
    }
    if (unique && !hasNull(entry, keyCount) && cursor.next() && cursor.compare(entry, keyCount) === 0) {
      this.report(`non-unique entry in index ${name}`);
    }
  }
}
