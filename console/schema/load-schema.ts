// The schema that the caller may see. Definitions are read by the engine's own parser, so one query gives them all.
import type { DatabaseClient } from "../../client/index.ts";
import { RequestError } from "../../client/request-error.ts";
import { type Column, defineTable, shadowNamesOf, type Table } from "../../engine/schema.ts";
import { parseStatement, quoteName, sameName } from "../../engine/sql-text.ts";
import { affinityOfType } from "../../engine/values.ts";
import { runBatch } from "../sql/run-batch.ts";

/** A view's columns have only the first three. */
export type ColumnFacts = Pick<Column, "name" | "declaredType" | "affinity"> & Partial<Column>;

/** An index or a trigger. */
export interface Attachment {
  readonly kind: "index" | "trigger";
  readonly name: string;
  readonly owner: string;
  readonly sql: string;
}

export interface Relation {
  readonly kind: "table" | "view";
  readonly name: string;
  readonly sql: string;
  /** Empty for a view that does not compile, and for a virtual table whose module is missing. */
  readonly columns: readonly ColumnFacts[];
  /** Absent for a view or a virtual table. */
  readonly table: Table | undefined;
  readonly attachments: readonly Attachment[];
}

export interface Schema {
  /** By name. */
  readonly relations: readonly Relation[];
  /** Why it could not be read. */
  readonly problem?: unknown;
}

type SchemaRow = [kind: Relation["kind"] | Attachment["kind"], name: string, owner: string, sql: string];

const VIRTUAL = /^CREATE VIRTUAL /i;
const SCHEMA_QUERY = String.raw`SELECT type, name, tbl_name, sql FROM sqlite_schema
  WHERE sql NOTNULL AND tbl_name NOT LIKE 'sqlite\_%' ESCAPE '\' AND tbl_name NOT GLOB '_cf_*' AND name NOT GLOB '_cf_quire_*'
  ORDER BY name COLLATE NOCASE`;

export async function loadSchema(client: DatabaseClient, signal: AbortSignal): Promise<Schema> {
  const rows = withoutShadows((await client.sql<SchemaRow>(SCHEMA_QUERY, [], { signal })).rows);
  // The columns of a virtual table are not in its definition either.
  const views = rows.filter(([kind, , , sql]) => kind === "view" || VIRTUAL.test(sql)).map(([, name]) => name);
  const viewColumns = await columnsOfViews(client, views, signal);
  const attachments = rows.flatMap(([kind, name, owner, sql]) =>
    kind === "index" || kind === "trigger" ? [{ kind, name, owner, sql }] : [],
  );
  const relations = rows.flatMap(([kind, name, , sql]): Relation[] => {
    if (kind !== "table" && kind !== "view") return [];
    const table = kind === "table" ? tableFrom(sql) : undefined;
    const columns = table?.columns ?? viewColumns[views.indexOf(name)] ?? [];
    return [{ kind, name, sql, table, columns, attachments: attachments.filter(({ owner }) => sameName(owner, name)) }];
  });
  return { relations };
}

/** Leaves out the tables that hold the data of a virtual table, since any change to them would damage it. */
function withoutShadows(rows: readonly SchemaRow[]): SchemaRow[] {
  const shadows = rows.flatMap(([, name, , sql]) => {
    const statement = VIRTUAL.test(sql) ? parseStatement(sql)?.statement : undefined;
    if (statement?.kind !== "createVirtualTable") return [];
    return shadowNamesOf({ kind: "virtual table", name, sql, module: statement.module.text, args: statement.args });
  });
  return rows.filter(([, , owner]) => !shadows.some((shadow) => sameName(shadow, owner)));
}

export function findRelation({ relations }: Schema, name: string): Relation | undefined {
  return relations.find((relation) => sameName(relation.name, name));
}

export function tableFrom(sql: string): Table | undefined {
  const statement = parseStatement(sql)?.statement;
  if (statement?.kind !== "createTable") return undefined;
  return defineTable(statement, { root: 0, sql }, { descendingIndexes: true });
}

/** One view that does not compile fails a whole batch, which is then halved until that view is alone. */
async function columnsOfViews(
  client: DatabaseClient,
  views: readonly string[],
  signal: AbortSignal,
): Promise<ColumnFacts[][]> {
  if (views.length === 0) return [];
  try {
    const results = await runBatch(
      client,
      views.map((view) => ({ sql: `PRAGMA table_info(${quoteName(view)})` })),
      signal,
    );
    return results.map(({ rows }) =>
      rows.map(([, name, type]) => ({ name: `${name}`, declaredType: `${type}`, affinity: affinityOfType(`${type}`) })),
    );
  } catch (error) {
    if (!(error instanceof RequestError && error.code.startsWith("SQLITE_"))) throw error;
    if (views.length === 1) return [[]];
    const halves = [views.slice(0, views.length >> 1), views.slice(views.length >> 1)];
    return (await Promise.all(halves.map((half) => columnsOfViews(client, half, signal)))).flat();
  }
}
