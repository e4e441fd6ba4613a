// How each change to the schema moves the draft along.

import { type CompileContext, MAIN, TEMP } from "../resolve/context.ts";
import type { Found } from "../resolve/relations.ts";
import { findTable, tablesOf } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { lineageAfter, readCopy } from "./copy.ts";
import { lineageOf, type RebuildDraft, withEntry, withLineage, withNewTable, withUnchecked } from "./draft.ts";
import { afterFillingFromView } from "./flows.ts";
import { disinherit } from "./inheritance.ts";

export type Creation = ast.CreateTable | ast.CreateTableAs | ast.CreateView;

/**
 * Unless `always`, a table that is dropped and created again with no copy of its rows kept is a fresh start, as in
 * SQLite, and no rebuild.
 */
export function followCreation(
  draft: RebuildDraft,
  node: Creation,
  before: CompileContext,
  after: CompileContext,
  always: boolean,
): RebuildDraft {
  const key = foldName(node.name.text);
  const database = after.databases.find(
    ({ index, schema }) => schema.relations.has(key) && !before.databases[index].schema.relations.has(key),
  );
  const relation = database?.schema.relations.get(key);
  if (database === undefined || relation === undefined) return draft;
  let next = draft;
  if (relation.kind === "table") {
    next = withNewTable(next, database.index, relation);
    const copy = node.kind === "createTableAs" && readCopy(before, { database, relation }, undefined, node.select);
    if (copy) next = withLineage(next, database.index, key, lineageAfter(next, copy));
    else if (node.kind === "createTableAs") {
      const own = lineageOf(next, database.index, relation);
      next = withLineage(next, database.index, key, afterFillingFromView(before, own, relation, node.select));
    }
  }
  const vacancy = database.index === MAIN ? draft.vacancies.get(key) : undefined;
  if (vacancy === undefined) return next;
  return always || hasCopy(draft, before, vacancy.holds) ? takeVacancy(next, after, key) : disinherit(next, key);
}

/** Whether some table has these rows, besides `original`. */
export function hasCopy(draft: RebuildDraft, { databases }: CompileContext, holds: string, original?: Table): boolean {
  return [MAIN, TEMP].some((index) =>
    tablesOf(databases[index].schema).some(
      (table) => table !== original && lineageOf(draft, index, table).holds === holds,
    ),
  );
}

/** The table or view that is now called `key` succeeds the one that was. */
export function takeVacancy(draft: RebuildDraft, context: CompileContext, key: string): RebuildDraft {
  const vacancy = draft.vacancies.get(key);
  const relation = context.databases[MAIN].schema.relations.get(key);
  if (vacancy === undefined) return draft;
  if (relation?.kind !== vacancy.kind) return disinherit(draft, key);
  const vacancies = withEntry(draft.vacancies, key, { ...vacancy, taken: true });
  const next = withUnchecked({ ...draft, vacancies, mustCompile: true }, [key]);
  if (relation.kind !== "table") return next;
  const lineage = lineageOf(draft, MAIN, relation);
  // An older table that moves into the gap stays what it was.
  if (!lineage.isNew) return next;
  const columns =
    lineage.holds === vacancy.holds ? lineage.columns : new Map(relation.columns.map(({ key }) => [key, key]));
  return withLineage(next, MAIN, key, { ...lineage, holds: vacancy.holds, columns, rebuilt: true });
}

export function followAlteration(
  draft: RebuildDraft,
  { database, relation }: Found<Table>,
  action: ast.AlterAction,
  after: CompileContext,
): RebuildDraft {
  const lineage = lineageOf(draft, database.index, relation);
  if (action.kind === "renameTable") {
    const key = foldName(action.to.text);
    const moved = { ...lineage, filled: true, formerName: foldName(relation.name) };
    const next = withLineage(withLineage(draft, database.index, relation.name), database.index, key, moved);
    if (database.index !== MAIN) return next;
    return takeVacancy(draft.unchecked.has(moved.formerName) ? withUnchecked(next, [key]) : next, after, key);
  }
  let { columns, flows } = lineage;
  if (action.kind === "renameColumn" || action.kind === "dropColumn") {
    const key = foldName(action.column.text);
    const origin = columns.get(key);
    columns = withEntry(columns, key, undefined);
    if (action.kind === "renameColumn") columns = withEntry(columns, foldName(action.to.text), origin);
    const flow = flows?.get(key);
    flows &&= withEntry(flows, key, undefined);
    if (action.kind === "renameColumn") flows &&= withEntry(flows, foldName(action.to.text), flow);
  }
  const hasMoved = findTable(after.databases[database.index].schema, relation.name)?.root !== relation.root;
  return withLineage(draft, database.index, relation.name, {
    ...lineage,
    columns,
    flows,
    rebuilt: lineage.rebuilt || hasMoved,
  });
}

/** In the recipe that first renames the old table out of the way: the new one, which has its old name. */
export function successorOf(draft: RebuildDraft, context: CompileContext, table: Table): Table | undefined {
  const { schema } = context.databases[MAIN];
  const { holds, formerName } = lineageOf(draft, MAIN, table);
  const candidate = formerName === undefined ? undefined : findTable(schema, formerName);
  if (candidate === undefined || findTable(schema, `__new_${table.name}`) !== undefined) return undefined;
  const lineage = lineageOf(draft, MAIN, candidate);
  const hasItsRows = lineage.filled ? lineage.holds === holds : !hasCopy(draft, context, holds, table);
  return lineage.isNew && hasItsRows ? candidate : undefined;
}

/** A warning for each table that was renamed out of its successor's way and not dropped. */
export function tablesLeftAside(draft: RebuildDraft, context: CompileContext): string[] {
  return tablesOf(context.databases[MAIN].schema).flatMap((table) => {
    const name = successorOf(draft, context, table)?.name;
    if (name === undefined) return [];
    return `What referred to "${name}" has followed it to "${table.name}". Dropping that table in this migration would move it back.`;
  });
}
