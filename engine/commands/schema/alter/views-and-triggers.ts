import { SqlError } from "../../../errors.ts";
import {
  type CompileContext,
  MAIN,
  type NamedSchema,
  TEMP,
  unrestricted,
  withoutQuotedStrings,
} from "../../../resolve/context.ts";
import { expandView } from "../../../resolve/relations.ts";
import { statementScope } from "../../../resolve/scope.ts";
import { writeTarget } from "../../../resolve/write-target.ts";
import { resolveTriggerBody } from "../../../resolve/write-trigger.ts";
import { databaseOfTable } from "../../../schema/lookup.ts";
import type { Trigger, View } from "../../../schema/objects.ts";
import { functionsOf, type StoredFunction } from "../../../schema/stored-functions.ts";
import { foldName, sameName } from "../../../syntax/quote.ts";
import { requireSoundFunction } from "../functions.ts";

/** Why a view, trigger or function could not run, if so. With `strictQuotes`, a double-quoted word must be a name. */
export function faultOf(
  base: CompileContext,
  home: number,
  object: View | Trigger | StoredFunction,
  strictQuotes: boolean,
): string | undefined {
  const context = strictQuotes ? withoutQuotedStrings(unrestricted(base)) : unrestricted(base);
  const database = context.databases[home];
  try {
    if (object.kind === "view") expandView(statementScope(context, { strictQuotes }), database, object);
    else if (object.kind === "function") requireSoundFunction(context, object.definition);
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
  const target = writeTarget(context, { database, relation });
  resolveTriggerBody(context, trigger.definition, target, { home, strictQuotes });
  // SQLite lets UPDATE OF name a column that is gone, and the trigger then never fires.
  const watched = trigger.definition.columns ?? [];
  if (watched.length > 0 && !watched.some(({ text }) => target.columns.some(({ name }) => sameName(name, text)))) {
    throw new SqlError(`no such column: ${watched[0].text}`);
  }
}

/** Refuses a change that has broken a view, trigger or function. With `newOnesToo`, those that it created must work as well. */
export function requireWorkingViewsAndTriggers(
  before: CompileContext,
  after: CompileContext,
  newOnesToo: boolean,
): void {
  for (const home of [MAIN, TEMP]) {
    const [last, first] = [after.databases[home].schema, before.databases[home].schema];
    const older = { view: first.relations, trigger: first.triggers, function: functionsOf(first) };
    for (const [key, object] of [...last.relations, ...last.triggers, ...functionsOf(last)]) {
      if (object.kind === "table" || object.kind === "virtual table") continue;
      const old = older[object.kind].get(key);
      const newFault = (strictQuotes: boolean): string | undefined => {
        const fault = faultOf(after, home, object, strictQuotes);
        if (fault === undefined || old?.kind !== object.kind) return newOnesToo && !strictQuotes ? fault : undefined;
        return faultOf(before, home, old, strictQuotes) === undefined ? fault : undefined;
      };
      // A name in double quotes that has lost its column would otherwise pass for a string.
      const fault = newFault(false) ?? newFault(true);
      if (fault === undefined) continue;
      const advice = "Drop or replace it in the same transaction.";
      throw new SqlError(`error in ${object.kind} ${object.name} after the change: ${fault}. ${advice}`);
    }
  }
}
