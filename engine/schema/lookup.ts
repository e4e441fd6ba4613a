import { foldName, sameName } from "../syntax/quote.ts";
import type { ForeignKey, Relation, Schema, Table, Trigger } from "./objects.ts";

const TEMP = 1;
const NONE: readonly never[] = [];

export const SCHEMA_TABLE = "sqlite_master";
export const TEMP_SCHEMA_TABLE = "sqlite_temp_master";

interface Database {
  readonly name: string;
  readonly schema: Schema;
}

export interface PlacedTrigger {
  readonly trigger: Trigger;
  /** The database that holds the trigger. */
  readonly database: number;
}

/** By the folded name of a table, newest first. Each is made when it is first asked for. */
const triggersByTable = new WeakMap<Schema, Map<string, Trigger[]>>();
const keysByParent = new WeakMap<Schema, Map<string, ForeignKey[]>>();

/** Finds a table or view in any case, and the schema table under each of its names. */
export function findIn({ relations }: Schema, name: string): Relation | undefined {
  const key = foldName(name);
  const relation = relations.get(key);
  if (relation !== undefined) return relation;
  if (key === "sqlite_schema" || key === SCHEMA_TABLE) {
    return relations.get(SCHEMA_TABLE) ?? relations.get(TEMP_SCHEMA_TABLE);
  }
  return key === "sqlite_temp_schema" ? relations.get(TEMP_SCHEMA_TABLE) : undefined;
}

/** In the order in which SQLite fires them: TEMP triggers from outside, oldest first, then its own, newest first. */
export function triggersOn(databases: readonly Database[], database: number, tableName: string): PlacedTrigger[] {
  const key = foldName(tableName);
  const found: PlacedTrigger[] = [];
  if (database !== TEMP && databases[TEMP] !== undefined) {
    for (const trigger of triggersNaming(databases[TEMP].schema, key)) {
      if (databaseOfTable(databases, TEMP, trigger) === database) found.unshift({ trigger, database: TEMP });
    }
  }
  for (const trigger of triggersNaming(databases[database].schema, key)) {
    if (trigger.local) found.push({ trigger, database });
  }
  return found;
}

/** The database that has the table of a trigger kept in `home`, or -1 if that table is gone. */
export function databaseOfTable(databases: readonly Database[], home: number, trigger: Trigger): number {
  if (trigger.local) return home;
  const written = trigger.definition.table.schema?.text;
  return databases.findIndex(
    ({ name, schema }: Database, index: number): boolean =>
      index !== TEMP &&
      (written === undefined || sameName(written, name)) &&
      schema.relations.has(foldName(trigger.tableName)),
  );
}

/** The foreign keys that name this table as their parent, last declared first, as SQLite visits them. */
export function foreignKeysTo(schema: Schema, table: Pick<Table, "name">): readonly ForeignKey[] {
  let byParent = keysByParent.get(schema);
  if (byParent === undefined) {
    const keys = [...schema.relations.values()].flatMap((relation: Relation): readonly ForeignKey[] =>
      relation.kind === "table" ? relation.foreignKeys : NONE,
    );
    byParent = groupNewestFirst(keys, (key: ForeignKey): string => key.parent);
    keysByParent.set(schema, byParent);
  }
  return byParent.get(foldName(table.name)) ?? NONE;
}

function triggersNaming(schema: Schema, key: string): readonly Trigger[] {
  if (schema.triggers.size === 0) return NONE;
  let byTable = triggersByTable.get(schema);
  if (byTable === undefined) {
    byTable = groupNewestFirst([...schema.triggers.values()], (trigger: Trigger): string => trigger.tableName);
    triggersByTable.set(schema, byTable);
  }
  return byTable.get(key) ?? NONE;
}

function groupNewestFirst<Item>(items: readonly Item[], nameOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items.toReversed()) {
    const key = foldName(nameOf(item));
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return groups;
}

export function findTable(schema: Schema, name: string): Table | undefined {
  const relation = schema.relations.get(foldName(name));
  return relation?.kind === "table" ? relation : undefined;
}

export function tablesOf(schema: Schema): Table[] {
  return [...schema.relations.values()].filter((relation) => relation.kind === "table");
}

/** SQLite keeps these names for its own tables and indexes. */
export function isInternalName(name: string): boolean {
  return foldName(name).startsWith("sqlite_");
}
