// What a dropped table hands on to the next one of its name: its triggers and its AUTOINCREMENT counter.

import type { Connection } from "../connection/connection.ts";
import { firstRow, writeUnseen } from "../connection/queries.ts";
import { MAIN, TEMP } from "../resolve/context.ts";
import { findTable, triggersOn } from "../schema/lookup.ts";
import type { Schema, Table, Trigger, View } from "../schema/objects.ts";
import { isSearchPart, keptBy } from "../schema/search-indexes.ts";
import { parseStored } from "../schema/stored-sql.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { rename } from "../syntax/text-edits.ts";
import { type CarriedTrigger, lineageOf, type RebuildDraft, type Vacancy, withEntry } from "./draft.ts";

const CREATE_TRIGGER = /^CREATE TRIGGER /i;

/** Notes what is about to be dropped with a table or view, for the next one that is called `heir`. */
export function bequeath(
  connection: Connection,
  draft: RebuildDraft,
  relation: Table | View,
  heir: string,
): RebuildDraft {
  const { databases } = connection.environment();
  const triggers = new Map(draft.triggers);
  // Triggers fire in an order that follows from that of their creation, so they must come back in it.
  const placed = triggersOn(databases, MAIN, relation.name);
  const own = placed
    .filter(({ database, trigger }) => database === MAIN && !keptBy(databases[MAIN].schema, trigger))
    .reverse();
  for (const { trigger, database } of [...own, ...placed.filter(({ database }) => database === TEMP)]) {
    const moved = heir === relation.name ? trigger : movedTo(trigger, heir);
    triggers.set(foldName(trigger.name), { trigger: moved, temporary: database === TEMP, awake: false });
  }
  const table = relation.kind === "table" ? relation : undefined;
  const counterQuery = "SELECT max(seq) FROM main.sqlite_sequence WHERE name = ?";
  const vacancy: Vacancy = {
    name: heir,
    kind: relation.kind,
    holds: table ? lineageOf(draft, MAIN, table).holds : "",
    counter: table?.autoincrement ? (firstRow(connection, counterQuery, [table.name])?.[0] ?? undefined) : undefined,
    indexes:
      table?.indexes.filter(({ sql, name }) => sql !== undefined && !isSearchPart(name)).map(({ name }) => name) ?? [],
    taken: false,
  };
  const earlier = draft.vacancies.get(foldName(heir))?.indexes ?? [];
  const merged = { ...vacancy, indexes: [...new Set([...earlier, ...vacancy.indexes])] };
  return { ...draft, triggers, vacancies: withEntry(draft.vacancies, foldName(heir), merged) };
}

function movedTo(trigger: Trigger, tableName: string): Trigger {
  const sql = rename(trigger.sql, [trigger.definition.table.name], { text: tableName, quote: '"' });
  return { ...trigger, tableName, sql, definition: parseStored(sql) as ast.CreateTrigger };
}

/** Forgets what was left for a name. */
export function disinherit(draft: RebuildDraft, name: string): RebuildDraft {
  const key = foldName(name);
  const kept = [...draft.triggers].filter(([, { trigger, awake }]) => awake || foldName(trigger.tableName) !== key);
  return { ...draft, triggers: new Map(kept), vacancies: withEntry(draft.vacancies, key, undefined) };
}

/** Gives each counter to the table that has taken the place of its own, once `isReady` says so of that table. */
export function handOnCounters(
  connection: Connection,
  draft: RebuildDraft,
  isReady: (table: Table) => boolean,
): RebuildDraft {
  let { vacancies } = draft;
  for (const [key, vacancy] of draft.vacancies) {
    const table = vacancy.taken ? findTable(connection.schema(), key) : undefined;
    if (vacancy.counter === undefined || table === undefined || !isReady(table)) continue;
    vacancies = withEntry(vacancies, key, { ...vacancy, counter: undefined });
    if (!table.autoincrement) continue;
    const values = [table.name, vacancy.counter];
    writeUnseen(connection, "UPDATE main.sqlite_sequence SET seq = max(seq, ?2) WHERE name = ?1", values);
    const missing = "NOT EXISTS (SELECT 1 FROM main.sqlite_sequence WHERE name = ?1)";
    writeUnseen(connection, `INSERT INTO main.sqlite_sequence SELECT ?1, ?2 WHERE ${missing}`, values);
  }
  return vacancies === draft.vacancies ? draft : { ...draft, vacancies };
}

/** The trigger as it now is: once awake, it follows renames. */
export function current(connection: Connection, { trigger, temporary, awake }: CarriedTrigger): Trigger {
  const { schema } = connection.environment().databases[temporary ? TEMP : MAIN];
  return (awake && schema.triggers.get(foldName(trigger.name))) || trigger;
}

/** Puts a carried trigger into the schema, or takes it out. */
export function setAwake(connection: Connection, carried: CarriedTrigger, awake: boolean): CarriedTrigger {
  const trigger = current(connection, carried);
  const home = carried.temporary ? "temp" : "main";
  if (awake) connection.exec(trigger.sql.replace(CREATE_TRIGGER, `CREATE TRIGGER ${home}.`));
  else connection.exec(`DROP TRIGGER ${home}.${quoteName(trigger.name)}`);
  return { ...carried, trigger, awake };
}

export function lostIndexes({ vacancies }: RebuildDraft, schema: Schema): string[] {
  return [...vacancies.values()].flatMap(({ name, indexes, taken }) =>
    indexes
      .filter((index) => taken && !schema.indexes.has(foldName(index)))
      .map((index) => `Index "${index}" went with the old table "${name}", and the script does not create it again.`),
  );
}
