import { concealed } from "../../access/concealment.ts";
import { grantedColumns, noPrivilege } from "../../access/privileges.ts";
import { notAuthorized } from "../../access/rights.ts";
import { type RowUse, rowConditions } from "../../access/row-conditions.ts";
import { columnsOf } from "../../resolve/traverse.ts";
import type { Expr } from "../../resolve/tree.ts";
import { compileConditions } from "../expression/condition.ts";
import type { RowHolder } from "../rows.ts";
import { emptyHolder, type Site } from "./site.ts";
import type { TableExpressions } from "./table-expressions.ts";
import { TableWriter } from "./table-writer.ts";

/** Throws unless a row meets its table's policies. */
export interface PolicyTest {
  /** The columns that it reads. */
  readonly columns: Set<number>;
  require(row: RowHolder): void;
}

/** It is given the identity alone of a row that stands in the way of another. */
export type ConflictTest = (identity: RowHolder) => void;

/** For a row that is about to be stored. If the statement reads the table's columns, the row must be visible as well. */
export function newRowTest(
  site: Site,
  expressions: TableExpressions,
  stores: "insert" | "update",
): PolicyTest | undefined {
  const hosts = site.returning ? (["check", "using"] as const) : (["check"] as const);
  return policyTest(expressions, { finds: site.readsRows ? ["select"] : [], stores, hosts }, "the new row violates");
}

/** Comes before the WHERE of a DO UPDATE, which must not run on a hidden row. */
export function upsertVisibilityTest(site: Site, writer: TableWriter): ConflictTest | undefined {
  const use: RowUse = { finds: site.readsRows ? ["select"] : [], hosts: ["using"] };
  return conflictTest(site, writer, use, "the conflicting row is hidden by");
}

/** Comes after it, since a row that the WHERE passes over is not updated. */
export function upsertChangeTest(site: Site, writer: TableWriter): ConflictTest | undefined {
  return conflictTest(site, writer, { finds: ["update"], hosts: [] }, "the conflicting row may not be updated under");
}

/** REPLACE needs all that a DELETE of the same row by its key would, but only when there is a row to remove. */
export function replacementTest(site: Site, writer: TableWriter): ConflictTest | undefined {
  const { database, table } = writer;
  if (
    site.needsGrants &&
    grantedColumns(site.compiler.context.rights, database.schema, table.name, "delete") !== "all"
  ) {
    return (): void => {
      throw noPrivilege(database.schema, "delete", table.name);
    };
  }
  const isVisible = conflictTest(
    site,
    writer,
    { finds: ["select"], hosts: ["using"] },
    "the conflicting row is hidden by",
  );
  const mayGo = conflictTest(
    site,
    writer,
    { finds: ["delete"], hosts: [] },
    "the conflicting row may not be deleted under",
  );
  if (isVisible === undefined || mayGo === undefined) return isVisible ?? mayGo;
  return (identity: RowHolder): void => {
    isVisible(identity);
    mayGo(identity);
  };
}

function conflictTest(
  site: Site,
  { database, table }: TableWriter,
  use: RowUse,
  complaint: string,
): ConflictTest | undefined {
  if (site.compiler.context.rights === undefined) return undefined;
  // A cursor of its own leaves that of the write where it stands.
  const writer = TableWriter.of(site, database, table);
  const test = policyTest(writer.expressions, use, complaint);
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

function policyTest(expressions: TableExpressions, use: RowUse, complaint: string): PolicyTest | undefined {
  const { compiler, source, table } = expressions;
  const conditions = rowConditions(compiler.context, source, use);
  if (conditions === undefined) return undefined;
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
