// The checks before a rebuild commits. What was already wrong stops nothing, or no migration could ever run again.
import { brokenPolicies, finishDraft } from "../../access/rule-draft.ts";
import type { ForeignKey, Table } from "../../catalog/objects.ts";
import { findOrphans } from "../../commands/schema/alter/orphans.ts";
import { Connection } from "../../connection/connection.ts";
import { SqlError } from "../../errors.ts";
import { MAIN } from "../../resolve/context.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import { findTable, firstRow, tablesOf } from "../queries.ts";
import { lineageOf, type RebuildDraft } from "./draft.ts";

/** Returns a warning for each foreign key that is no more broken than it was. */
export function verifyForeignKeys(connection: Connection, draft: RebuildDraft): string[] {
  const database = connection.environment().databases[MAIN];
  const warnings: string[] = [];
  for (const key of tablesOf(database.schema).flatMap(({ foreignKeys }) => foreignKeys)) {
    if (!draft.unchecked.has(foldName(key.child.name)) && !draft.unchecked.has(foldName(key.parent))) continue;
    const orphans = findOrphans((sql) => firstRow(connection, sql), database, key);
    if (orphans === undefined) continue;
    if (orphans.count > committedOrphans(connection, draft, key)) throw orphans.error;
    warnings.push(`This was so before: ${orphans.error.message}`);
  }
  return warnings;
}

/** How many rows broke the same key before the transaction, which another connection can still see. */
function committedOrphans(connection: Connection, draft: RebuildDraft, key: ForeignKey): number {
  const { holds, columns } = lineageOf(draft, MAIN, key.child);
  const parent = findTable(connection.environment().databases[MAIN].schema, key.parent);
  const parentNames = [key.parent, parent ? lineageOf(draft, MAIN, parent).holds : ""];
  const keysOf = (table: Table, { columns }: ForeignKey): string[] => columns.map((at) => table.columns[at].key);
  const wanted = keysOf(key.child, key).map((name) => columns.get(name));
  const reader = new Connection(connection.file, connection.config);
  try {
    const database = reader.environment().databases[MAIN];
    const old = findTable(database.schema, holds)?.foreignKeys.find(
      (other) =>
        parentNames.some((name) => sameName(name, other.parent)) && `${keysOf(other.child, other)}` === `${wanted}`,
    );
    return (old && findOrphans((sql) => firstRow(reader, sql), database, old)?.count) ?? 0;
  } finally {
    reader.close();
  }
}

/** For a script that has switched CHECK constraints off, or has edited the schema by hand. */
export function verifyChecks(connection: Connection): void {
  const query = "SELECT quick_check, count(*) FROM pragma_quick_check(1000000) WHERE quick_check <> 'ok' GROUP BY 1";
  const [fault, rows] = firstRow(connection, query) ?? [];
  if (fault !== undefined) throw new SqlError(`${fault} (rows: ${rows})`, "SQLITE_CONSTRAINT_CHECK");
}

export function verifyPolicies(connection: Connection, { first, firstRules }: RebuildDraft): void {
  const { rules } = connection.transaction;
  if (rules === undefined || firstRules === undefined) return;
  const context = connection.environment();
  const known = brokenPolicies(firstRules, first);
  for (const [table, fault] of brokenPolicies(finishDraft(rules, context), context)) {
    if (known.has(table)) continue;
    throw new SqlError(
      `error in the row policy of ${table} after the change: ${fault}. Change or remove the policy first.`,
    );
  }
}
