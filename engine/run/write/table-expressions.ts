import type { NamedSchema } from "../../resolve/context.ts";
import { tableSource } from "../../resolve/source.ts";
import type { Source } from "../../resolve/tree.ts";
import { defaultExpr, type GeneratedColumn, resolveGenerated } from "../../resolve/write-table.ts";
import type { Table } from "../../schema/objects.ts";
import { applyAffinity } from "../../values/convert.ts";
import type { Affinity, Evaluator } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import type { RowHolder } from "../rows.ts";
import type { Session } from "../session.ts";
import { emptyHolder, pointAt } from "./site.ts";

export interface Generator {
  readonly column: number;
  readonly affinity: Affinity;
  readonly value: Evaluator;
}

/** Compiles the expressions of a table's definition. They all read the row last given to `focus`. */
export class TableExpressions {
  readonly compiler: Compiler<Session>;
  readonly database: NamedSchema;
  readonly table: Table;
  readonly source: Source;
  /** Each after those that it reads. */
  readonly generated: readonly GeneratedColumn[];
  private readonly subject: RowHolder = emptyHolder(0);

  constructor(compiler: Compiler<Session>, database: NamedSchema, table: Table) {
    this.compiler = compiler;
    this.database = database;
    this.table = table;
    this.source = tableSource(database, table);
    compiler.bindRow(this.source, this.subject);
    this.generated = resolveGenerated(compiler.context, this.source, table);
  }

  focus(row: RowHolder): void {
    pointAt(this.subject, row);
  }

  defaultOf(column: number): Evaluator {
    return this.compiler.value(defaultExpr(this.compiler.context, this.source, this.table.columns[column]));
  }

  generators(wanted: (column: number) => boolean): Generator[] {
    const generators: Generator[] = [];
    for (const { column, expr } of this.generated) {
      if (!wanted(column)) continue;
      generators.push({ column, affinity: this.table.columns[column].affinity, value: this.compiler.value(expr) });
    }
    return generators;
  }

  generate(generators: readonly Generator[], row: RowHolder): void {
    if (generators.length === 0) return;
    this.focus(row);
    for (let index = 0; index < generators.length; index++) {
      const { column, affinity, value } = generators[index];
      row.values[column] = applyAffinity(value(), affinity);
    }
  }

  /** The columns, and the generated columns that depend on them. */
  withDependents(columns: Iterable<number>): Set<number> {
    const found = new Set(columns);
    for (const { column, inputs } of this.generated) if (overlaps(inputs, found)) found.add(column);
    return found;
  }

  /** Adds whatever it takes to compute those of the generated columns that pass the test. */
  addInputs(columns: Set<number>, isComputed: (column: number) => boolean): void {
    for (const { column, inputs } of this.generated.toReversed()) {
      if (columns.has(column) && isComputed(column)) for (const input of inputs) columns.add(input);
    }
  }
}

export function overlaps(columns: Iterable<number>, others: ReadonlySet<number>): boolean {
  for (const column of columns) if (others.has(column)) return true;
  return false;
}
