import { concealed } from "../../access/concealment.ts";
import { policyConditions } from "../../access/policy.ts";
import { notAuthorized, type Policy } from "../../access/rights.ts";
import { columnsOf } from "../../resolve/traverse.ts";
import type { Expr } from "../../resolve/tree.ts";
import { compileConditions } from "../expression/condition.ts";
import type { RowHolder } from "../rows.ts";
import { emptyHolder, type Site } from "./site.ts";
import type { TableExpressions } from "./table-expressions.ts";
import { TableWriter } from "./table-writer.ts";

/** Throws unless a row meets its table's policy. */
export interface PolicyTest {
  /** The columns that it reads. */
  readonly columns: Set<number>;
  require(row: RowHolder): void;
}

/** For a row that is about to be stored. If the statement returns it, it must be visible as well. */
export function newRowTest(site: Site, expressions: TableExpressions): PolicyTest | undefined {
  return policyTest(expressions, site.returning ? ["check", "using"] : ["check"], "the new row violates");
}

/** For the row in the way of another, before REPLACE or DO UPDATE touches it. It is given the row's identity alone. */
export function conflictTest(site: Site, { database, table }: TableWriter): PolicyTest["require"] | undefined {
  if (site.compiler.context.rights === undefined) return undefined;
  // A cursor of its own leaves that of the write where it stands.
  const writer = TableWriter.of(site, database, table);
  const test = policyTest(writer.expressions, ["using"], "the conflicting row is hidden by");
  if (test === undefined) return undefined;
  const reader = writer.reader(test.columns);
  const stored = emptyHolder(table.columns.length);
  return (identity: RowHolder): void => {
    writer.open();
    writer.rows.copyIdentity(identity, stored);
    if (!writer.rows.seek(stored)) return;
    reader.read(stored);
    test.require(stored);
  };
}

function policyTest(
  expressions: TableExpressions,
  parts: readonly (keyof Policy)[],
  complaint: string,
): PolicyTest | undefined {
  const { compiler, source, table } = expressions;
  const conditions = parts.flatMap(
    (part: keyof Policy): Expr[] => policyConditions(compiler.context, source, part) ?? [],
  );
  if (conditions.length === 0) return undefined;
  const columns = new Set<number>();
  for (const condition of conditions) columnsOf(condition, source, columns);
  const holds = compileConditions(
    compiler,
    conditions.map((condition: Expr): Expr => concealed(condition, table.name)),
  );
  return {
    columns,
    require(row: RowHolder): void {
      expressions.focus(row);
      if (!holds()) throw notAuthorized(`${complaint} the row policy of ${table.name}`);
    },
  };
}
