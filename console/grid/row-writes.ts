import type { DatabaseClient } from "../../client/index.ts";
import { quoteName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";
import type { Relation } from "../schema/load-schema.ts";
import { runBatch, runQuery } from "../sql/run-batch.ts";
import { hasKey } from "./row-key.ts";

/** New values, by their columns' names. */
export type Assignments = ReadonlyMap<string, Value>;

type Key = readonly Value[];

export async function insertRow(client: DatabaseClient, relation: Relation, values: Assignments): Promise<void> {
  const names = [...values.keys()].map(quoteName);
  const source = names.length > 0 ? `(${names}) VALUES (${names.map(() => "?")})` : "DEFAULT VALUES";
  const sql = `${verb("INSERT", relation)} INTO ${quoteName(relation.name)} ${source}`;
  await runQuery(client, { sql, params: [...values.values()] });
}

export async function updateRow(
  client: DatabaseClient,
  relation: Relation,
  key: Key,
  values: Assignments,
): Promise<void> {
  if (values.size === 0) return;
  const where = hasKey(relation, key);
  const assignments = [...values.keys()].map((name) => `${quoteName(name)} = ?`);
  const sql = `${verb("UPDATE", relation)} ${quoteName(relation.name)} SET ${assignments} WHERE ${where.sql}`;
  const { changes } = await runQuery(client, { sql, params: [...values.values(), ...where.params] });
  if (changes === 0) throw new Error("Nothing was changed. The row is no longer there, or a trigger passed over it.");
}

/** Deletes all the rows or none, and returns how many there still were. */
export async function deleteRows(client: DatabaseClient, relation: Relation, keys: readonly Key[]): Promise<number> {
  const queries = keys.map((key) => {
    const { sql, params } = hasKey(relation, key);
    return { sql: `DELETE FROM ${quoteName(relation.name)} WHERE ${sql}`, params };
  });
  return (await runBatch(client, queries)).reduce((sum, { changes }) => sum + changes, 0);
}

/**
 * OR ABORT overrules a key's ON CONFLICT REPLACE, under which an edit would silently delete another row. It would
 * overrule the statements of triggers too, so it is used only where a key says REPLACE.
 */
function verb(word: "INSERT" | "UPDATE", { table }: Relation): string {
  const replaces = table?.rowidConflict === "replace" || table?.indexes.some(({ conflict }) => conflict === "replace");
  return replaces ? `${word} OR ABORT` : word;
}
