// A table's policies and grants go wherever a rebuild takes its rows.

import { withPresentColumns } from "../access/following.ts";
import { rowsOfTable, storedRulesOf } from "../access/stored-rules.ts";
import { moveRules } from "../commands/schema/follow-rules.ts";
import { editRules } from "../commands/schema/rules.ts";
import type { Connection } from "../connection/connection.ts";
import type { SchemaHost } from "../connection/schema-host.ts";
import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import { tablesOf } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { lineageOf, type RebuildDraft } from "./draft.ts";
import { hasCopy } from "./lineage.ts";
import type { Tracker } from "./tracker.ts";

/** Whether whatever has this name, or is about to, stands for something that the transaction has dropped. */
export function isRebuilding({ draft, script }: Tracker, context: CompileContext, name: string): boolean {
  const key = foldName(name);
  const vacancy = draft.vacancies.get(key);
  if (vacancy !== undefined) return vacancy.taken || script !== undefined || hasCopy(draft, context, vacancy.holds);
  // A virtual table leaves no vacancy.
  return script !== undefined && draft.first.databases[MAIN].schema.relations.get(key)?.kind === "virtual table";
}

/** For a table that was renamed out of its successor's way, and is about to be dropped. */
export function redirectRules(host: SchemaHost, table: Table, successor: string): void {
  const place = { context: host.context(), database: MAIN };
  if (place.context.databases[MAIN].schema.ownObjects.length === 0) return;
  editRules(host, MAIN, (book) => {
    moveRules(book, table, successor, place, true);
    book.amend("tables", successor, (rules) => withPresentColumns(rules, place));
  });
}

/**
 * Gives the rules that a table had to a copy of its rows that has none, if the copy has taken the table's name or is
 * all that is left of it.
 */
export function guardCopies(connection: Connection, draft: RebuildDraft): void {
  const first = draft.first.databases[MAIN].schema;
  if (first.ownObjects.length === 0) return;
  const tables = tablesOf(connection.schema()).map((table) => ({ table, ...lineageOf(draft, MAIN, table) }));
  for (const { table, holds, isNew } of tables) {
    const [key, rules] = [foldName(table.name), storedRulesOf(first).tables.get(holds)];
    if (!isNew || rules === undefined || key.startsWith("_cf_quire_")) continue;
    const hasRival = tables.some((other) => other.holds === holds && (!other.isNew || other.rebuilt));
    if ((key !== holds && hasRival) || storedRulesOf(connection.schema()).tables.has(key)) continue;
    const place = { context: connection.environment(), database: MAIN };
    try {
      for (const { sql } of rowsOfTable(withPresentColumns({ ...rules, name: table.name }, place)))
        connection.exec(sql);
    } catch (error) {
      if (!(error instanceof SqlError) || error.code !== "SQLITE_ERROR") throw error;
      throw new SqlError(
        `table ${table.name} has the rows of ${rules.name}, whose policies do not fit it: ${error.message}. ` +
          "Give it rules of its own in the same transaction.",
      );
    }
  }
}
