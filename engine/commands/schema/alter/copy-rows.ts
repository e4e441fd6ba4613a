import type { SchemaHost } from "../../../connection/schema-host.ts";
import { STEPS } from "../../../meter.ts";
import { isPauseDue, type Work } from "../../../pause.ts";
import { type NamedSchema, unrestricted } from "../../../resolve/context.ts";
import { resolveExpr } from "../../../resolve/expression.ts";
import { statementScope, withRow } from "../../../resolve/scope.ts";
import { Compiler } from "../../../run/compiler.ts";
import { Runtime } from "../../../run/runtime.ts";
import { RowRules } from "../../../run/write/row-rules.ts";
import { rowTree } from "../../../run/write/row-tree.ts";
import type { WriteSession } from "../../../run/write/session.ts";
import { emptyHolder } from "../../../run/write/site.ts";
import { TableExpressions } from "../../../run/write/table-expressions.ts";
import { TableScan } from "../../../run/write/table-scan.ts";
import { notNullViolation, requireRowid, rowidViolation, uniqueViolation } from "../../../run/write/violations.ts";
import { ROWID, type Table } from "../../../schema/objects.ts";
import type * as ast from "../../../syntax/ast.ts";
import { applyAffinity } from "../../../values/convert.ts";
import type { Evaluator } from "../../../values/value.ts";

/** USING: the expression over the old row that gives one column its new value. */
export interface Conversion {
  readonly position: number;
  readonly expr: ast.Expr;
  readonly text: string;
}

/** Fills the empty tree of `to`, and none of its indexes. A conflict clause never lets it skip or replace a row. */
export function* copyRowsPaced(
  host: SchemaHost,
  database: NamedSchema,
  from: Table,
  to: Table,
  conversion?: Conversion,
): Work {
  const base = unrestricted(host.context());
  const context = { ...base, settings: { ...base.settings, ignoreCheckConstraints: false } };
  const runtime = new Runtime<WriteSession>();
  const compiler = new Compiler(context, runtime);
  const [source, target] = [from, to].map((table) => new TableExpressions(compiler, database, table));
  const scan = new TableScan(source);
  const values = valueSources(scan, source, target, conversion);
  const rules = new RowRules(target, "abort");
  const tree = rowTree(context, to);
  runtime.own(tree.cursor);
  const { columns, rowidColumn, clusteredIndex } = to;
  const keysMayCollide = clusteredIndex !== undefined || rowidColumn !== from.rowidColumn || conversion !== undefined;
  const row = emptyHolder(columns.length);
  runtime.start(host.session);
  try {
    tree.cursor.open(host.session.writablePager(database.index), to.root);
    for (scan.open(); scan.next(); ) {
      source.focus(scan.row);
      for (let at = 0; at < columns.length; at++) row.values[at] = applyAffinity(values[at](), columns[at].affinity);
      if (rowidColumn !== ROWID && row.values[rowidColumn] === null) throw notNullViolation(to, rowidColumn, "abort");
      row.rowid = rowidColumn === ROWID ? scan.row.rowid : requireRowid(row.values[rowidColumn]);
      rules.complete(row);
      rules.admit(row);
      if (keysMayCollide && tree.seek(row)) {
        throw clusteredIndex ? uniqueViolation(clusteredIndex, "abort") : rowidViolation(to, "abort");
      }
      tree.put(row);
      if (isPauseDue(STEPS.writtenRow)) yield;
    }
  } finally {
    runtime.finish();
  }
}

function valueSources(
  { row }: TableScan,
  { table, source, compiler }: TableExpressions,
  target: TableExpressions,
  conversion: Conversion | undefined,
): Evaluator[] {
  return target.table.columns.map(({ generated }, at): Evaluator => {
    if (generated !== undefined) return () => null;
    if (at === conversion?.position) {
      return compiler.value(resolveExpr(conversion.expr, withRow(statementScope(compiler.context), source)).expr);
    }
    if (at >= table.columns.length) return target.defaultOf(at);
    return at === table.rowidColumn ? () => row.rowid : () => row.values[at];
  });
}
