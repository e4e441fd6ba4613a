import { hasGrants } from "../../access/privileges.ts";
import { storedRulesOf } from "../../access/stored-rules.ts";
import { unrestricted } from "../../resolve/context.ts";
import { type Link, resolveAction } from "../../resolve/write-foreign-key.ts";
import { type HomedTrigger, triggersFor } from "../../resolve/write-target.ts";
import type { WriteTarget } from "../../resolve/write-tree.ts";
import { resolveTriggerBody } from "../../resolve/write-trigger.ts";
import type { ForeignKey, Trigger } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import type { RowHolder } from "../rows.ts";
import { Routine } from "./routine.ts";
import type { SharedState } from "./site.ts";

export interface Triggers {
  /** On a view, these are the INSTEAD OF triggers. */
  readonly before: readonly Routine[];
  readonly after: readonly Routine[];
}

export const NO_TRIGGERS: Triggers = { before: [], after: [] };

/** A `conflict` clause overrides those of the triggers' own steps. */
export function compileTriggers(
  shared: SharedState,
  target: WriteTarget,
  event: ast.CreateTrigger["event"],
  conflict: ast.ConflictAction | undefined,
  keys?: readonly string[],
): Triggers {
  if (shared.compiler.context.settings.skipTriggers) return NO_TRIGGERS;
  const found = triggersFor(shared.compiler.context, target, event, keys);
  if (found.length === 0) return NO_TRIGGERS;
  const before: Routine[] = [];
  const after: Routine[] = [];
  for (const each of found) {
    const list = each.trigger.definition.timing === "after" ? after : before;
    list.push(triggerRoutine(shared, each, target, conflict));
  }
  return { before, after };
}

function routinesOf({ routines }: SharedState, owner: Trigger | ForeignKey): Map<string, Routine> {
  const known = routines.get(owner) ?? new Map<string, Routine>();
  routines.set(owner, known);
  return known;
}

function triggerRoutine(
  shared: SharedState,
  { home, trigger }: HomedTrigger,
  target: WriteTarget,
  conflict: ast.ConflictAction | undefined,
): Routine {
  const known = routinesOf(shared, trigger);
  let routine = known.get(conflict ?? "");
  if (routine === undefined) {
    const { context } = shared.compiler;
    const [sibling]: Iterable<Routine | undefined> = known.values();
    const options = { home, through: trigger.name, asCaller: context.rights !== undefined && lendsNothing(target) };
    const body = sibling?.body ?? resolveTriggerBody(context, trigger.definition, target, options);
    routine = new Routine(shared, body, conflict, context.settings.recursiveTriggers, sibling?.activity);
    known.set(conflict ?? "", routine);
  }
  return routine;
}

/** A view that anyone may write to must not be a way round the grants on its tables. */
function lendsNothing({ database: { schema }, relation }: WriteTarget): boolean {
  if (relation.kind !== "view" || hasGrants(schema, relation.name)) return false;
  return !storedRulesOf(schema).closedByDefault.has("tables");
}

export function actionRoutine(shared: SharedState, link: Link, event: "update" | "delete"): Routine {
  const known = routinesOf(shared, link.key);
  let routine = known.get(event);
  if (routine === undefined) {
    const { context } = shared.compiler;
    // An action that skipped the rows which a policy hides would leave them without their parent.
    const body = resolveAction(context.rights ? unrestricted(context) : context, link, event);
    routine = new Routine(shared, body, "abort", true);
    known.set(event, routine);
  }
  return routine;
}

/** Stops and returns false at a RAISE(IGNORE). */
export function fireAll(routines: readonly Routine[], oldRow?: RowHolder, newRow?: RowHolder): boolean {
  for (let index = 0; index < routines.length; index++) {
    if (!routines[index].fire(oldRow, newRow)) return false;
  }
  return true;
}

/** Adds the columns that the triggers read of OLD or NEW. */
export function addTriggerColumns({ before, after }: Triggers, columns: Set<number>): void {
  for (const { body } of [...before, ...after]) {
    for (const column of body.oldRow?.used ?? []) columns.add(column);
    for (const column of body.newRow?.used ?? []) columns.add(column);
  }
}
