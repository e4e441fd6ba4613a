import { failsNewCheck } from "../commands/schema/alter/constraints.ts";
import {
  checkRule,
  explained,
  notNullRule,
  type Rule,
  rowsOf,
  rulesBehind,
  uniqueIndexRule,
} from "../commands/schema/alter/violations.ts";
import { qualifiedName } from "../commands/schema/queries.ts";
import type { Connection } from "../connection/connection.ts";
import type { PreparedStatement } from "../connection/prepared-statement.ts";
import { firstRow } from "../connection/queries.ts";
import { SqlError } from "../errors.ts";
import { columnPosition } from "../schema/columns.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import type { Value } from "../values/value.ts";
import { type Copy, candidatesOf, locateTable } from "./copy.ts";

/** Adds to the failure of a copy, or of a new constraint, which rows are in the way. */
export function explainFailure(
  connection: Connection,
  error: unknown,
  prepared: PreparedStatement,
  copy: Copy | undefined,
): unknown {
  if (!(error instanceof SqlError) || !/^SQLITE_(CONSTRAINT|MISMATCH)/.test(error.code)) return error;
  const { statement } = prepared.parsed;
  const ask = (sql: string): Value[] | undefined => firstRow(connection, sql);
  if (statement.kind === "insert" && copy !== undefined && prepared.parameters.length === 0) {
    const { relation } = copy.target;
    const rows = candidatesOf(copy, statement, prepared.source);
    return rows ? explained(error, rulesBehind(error, relation), relation, rows, ask) : error;
  }
  if (statement.kind !== "createIndex" && statement.kind !== "alterTable") return error;
  const name = statement.kind === "alterTable" ? statement.table : { schema: statement.schema, name: statement.table };
  const found = locateTable(connection.environment(), name);
  if (found === undefined) return error;
  const { database, relation } = found;
  const rules =
    statement.kind === "createIndex" ? [uniqueIndexRule(statement.sql)] : newRules(statement.action, relation);
  return explained(error, rules, relation, rowsOf(relation, qualifiedName(database, relation)), ask);
}

/** Those for which SQLite says no more than "constraint failed". */
function newRules(action: ast.AlterAction, { columns }: Table): Rule[] {
  if (action.kind === "setNotNull") return [notNullRule(columns[columnPosition(columns, action.column.text)])];
  if (action.kind !== "addConstraint" || action.constraint.kind !== "check") return [];
  return [checkRule(action.constraint, failsNewCheck(action.constraint))];
}
