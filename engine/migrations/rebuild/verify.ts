// The checks before a rebuild commits. What was already wrong stops nothing, or no migration could ever run again.
import { brokenPolicies, finishDraft } from "../../access/rule-draft.ts";
import { databaseOfTable } from "../../catalog/lookup.ts";
import type { ForeignKey, Table, Trigger, View } from "../../catalog/objects.ts";
import { withoutQuotedStrings } from "../../commands/schema/alter/alteration.ts";
import { findOrphans } from "../../commands/schema/alter/orphans.ts";
import { Connection } from "../../connection/connection.ts";
import { SqlError } from "../../errors.ts";
import { type CompileContext, MAIN, type NamedSchema, TEMP, unrestricted } from "../../resolve/context.ts";
import { expandView, usable } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import { writeTarget } from "../../resolve/write-target.ts";
import { resolveProgram } from "../../resolve/write-trigger.ts";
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

/** For a script that has switched CHECK constraints off. */
export function verifyChecks(connection: Connection): void {
  const query = "SELECT quick_check, count(*) FROM pragma_quick_check(1000000) WHERE quick_check <> 'ok' GROUP BY 1";
  const [fault, rows] = firstRow(connection, query) ?? [];
  if (fault !== undefined) throw new SqlError(`${fault} (rows: ${rows})`, "SQLITE_CONSTRAINT_CHECK");
}

/** Why a view or trigger could not run, if so. With `strictQuotes`, a double-quoted word must be a name. */
export function faultOf(
  base: CompileContext,
  home: number,
  object: View | Trigger,
  strictQuotes: boolean,
): string | undefined {
  const context = strictQuotes ? withoutQuotedStrings(unrestricted(base)) : unrestricted(base);
  const database = context.databases[home];
  try {
    if (object.kind === "view") expandView(statementScope(context, { strictQuotes }), database, object);
    else resolveTrigger(context, database, object, strictQuotes);
    return undefined;
  } catch (error) {
    if (error instanceof SqlError) return error.message;
    throw error;
  }
}

function resolveTrigger(context: CompileContext, home: NamedSchema, trigger: Trigger, strictQuotes: boolean): void {
  const database = context.databases[databaseOfTable(context.databases, home.index, trigger)];
  const relation = database?.schema.relations.get(foldName(trigger.tableName));
  if (relation === undefined) throw new SqlError(`no such table: ${trigger.tableName}`);
  const target = writeTarget(context, usable({ database, relation }));
  resolveProgram(context, trigger.definition, target, { home, strictQuotes });
  // SQLite lets UPDATE OF name a column that is gone, and the trigger then never fires.
  const watched = trigger.definition.columns ?? [];
  if (watched.length > 0 && !watched.some(({ text }) => target.columns.some(({ name }) => sameName(name, text)))) {
    throw new SqlError(`no such column: ${watched[0].text}`);
  }
}

/** `newOnesToo` asks the same of the views and triggers that the transaction has created. */
export function verifyPrograms(connection: Connection, { first }: RebuildDraft, newOnesToo: boolean): void {
  const context = connection.environment();
  for (const home of [MAIN, TEMP]) {
    const [{ relations, triggers }, before] = [context.databases[home].schema, first.databases[home].schema];
    for (const [key, object] of [...relations, ...triggers]) {
      if (object.kind !== "view" && object.kind !== "trigger") continue;
      const old = object.kind === "view" ? before.relations.get(key) : before.triggers.get(key);
      // A name in double quotes that has lost its column would otherwise pass for a string.
      const fault = [false, true].map((strict) => {
        const now = faultOf(context, home, object, strict);
        if (now === undefined || old?.kind !== object.kind) return newOnesToo && !strict ? now : undefined;
        return faultOf(first, home, old, strict) === undefined ? now : undefined;
      });
      const reason = fault[0] ?? fault[1];
      if (reason !== undefined)
        throw broken(`${object.kind} ${object.name}`, reason, "Drop or replace it in the same migration.");
    }
  }
  verifyPolicies(connection, first);
}

function verifyPolicies(connection: Connection, first: CompileContext): void {
  const { rules } = connection.transaction;
  if (rules === undefined) return;
  const context = connection.environment();
  const known = brokenPolicies(rules.firstRules, first);
  for (const [table, fault] of brokenPolicies(finishDraft(rules, context), context)) {
    if (!known.has(table)) throw broken(`the row policy of ${table}`, fault, "Change or remove the policy first.");
  }
}

function broken(subject: string, reason: string, advice: string): SqlError {
  return new SqlError(`error in ${subject} after the change: ${reason}. ${advice}`);
}
