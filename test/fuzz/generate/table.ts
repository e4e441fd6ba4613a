import type { Random } from "../../support/random.ts";
import { list, optimizable, optional, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, sample, times } from "./dice.ts";
import { expression, keyMaker } from "./expression.ts";
import { type Column, type Home, type Index, reference, rowScope, type Table, type World } from "./model.ts";
import { COLUMN_NAMES } from "./select.ts";
import { COLLATIONS, type Flavor, literal, typedValue } from "./values.ts";

const TYPES: Record<string, Flavor> = {
  INT: "integer",
  INTEGER: "integer",
  TEXT: "text",
  "VARCHAR(20)": "text",
  REAL: "real",
  NUMERIC: "real",
  BLOB: "mixed",
  "": "mixed",
};
const STRICT_TYPES: Record<string, Flavor> = { INT: "integer", TEXT: "text", REAL: "real", BLOB: "blob", ANY: "mixed" };
const ACTIONS = ["CASCADE", "CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT", "NO ACTION"];

export interface Defined<Thing> {
  readonly thing: Thing;
  readonly sql: Sql;
}

/** The front of a CREATE statement, in one of the ways to say where its object goes. */
export function creation(random: Random, kind: string, home: Home, name: string): Sql {
  const plain = `CREATE ${kind} ${name}`;
  if (home === "main" && random.chance(0.8)) return plain;
  return shrinkable(
    home === "temp" && random.chance(0.7) ? `CREATE TEMP ${kind} ${name}` : `CREATE ${kind} ${home}.${name}`,
    plain,
  );
}

function onConflict(random: Random, resolutions = ["IGNORE", "REPLACE", "FAIL", "ABORT", "ROLLBACK"]): Sql {
  return random.chance(0.15) ? optional(` ON CONFLICT ${random.pick(resolutions)}`) : "";
}

function scopeOf(world: World, columns: readonly Column[]) {
  return rowScope(
    world,
    columns.map((column) => reference("", column)),
  );
}

/** `earlier` are the columns that it may be generated from. */
export function defineColumn(world: World, name: string, strict: boolean, earlier: readonly Column[]): Defined<Column> {
  const { random } = world;
  const generated = earlier.length > 1 && random.chance(0.15);
  const types = strict ? STRICT_TYPES : TYPES;
  // SQLite turns the whole values of a generated REAL column into integers when it sorts them.
  const names = Object.keys(types).filter((type) => !generated || type !== "REAL");
  const type = strict && generated ? "ANY" : random.pick(names);
  const flavor = types[type];
  const collation = random.chance(flavor === "text" ? 0.4 : 0.12) ? ` COLLATE ${random.pick(COLLATIONS)}` : "";
  const exact = flavor !== "mixed" && collation === "";
  const column: Column = { name, flavor, exact, declared: `${type}${collation} ${strict}`, generated };
  const parts: Sql[] = [name, optional(` ${type}`), optional(collation)];
  if (generated) {
    const value = expression(scopeOf(world, earlier), 1).sql;
    parts.push(optional(sql` AS (${value})${optional(random.pick(["", " STORED"]))}`));
  } else {
    if (random.chance(0.12)) parts.push(optional(sql` NOT NULL${onConflict(random, ["IGNORE", "REPLACE"])}`));
    if (random.chance(0.25)) parts.push(optional(` DEFAULT ${literal(typedValue(random, flavor, world.spread))}`));
  }
  return { thing: column, sql: tuple(parts, "") };
}

function keyClause(random: Random, kind: string, columns: readonly Column[]): Sql {
  const names = columns.map(({ name }) => sql`${name}${random.chance(0.2) ? optional(" DESC") : ""}`);
  return sql`${kind} (${list(names)})${onConflict(random)}`;
}

function isNumeric({ flavor }: Column): boolean {
  return flavor === "integer" || flavor === "real";
}

/** A parent is never a later table, so that cascades and triggers all run one way and come to an end. */
function foreignKey(world: World, child: Table): Sql[] {
  const { random } = world;
  const neighbours = world.tables.filter(({ home }) => home === child.home);
  const parent = random.pick([...neighbours, ...neighbours, child]);
  if (parent.uniqueKeys.length === 0) return [];
  const parentKey = random.pick(parent.uniqueKeys);
  const candidates = child.columns.filter((column) => !column.generated && !column.isRowid);
  const childKey = sample(random, candidates, parentKey.length);
  // Seeking a numeric child, SQLite turns the parent row's own text into a number.
  const converts = childKey.some((column, index) => isNumeric(column) && !isNumeric(parentKey[index]));
  if (childKey.length < parentKey.length || converts) return [];
  parent.entangled = true;
  child.entangled = true;
  const names = (columns: readonly Column[]) => columns.map((column) => column.name).join(", ");
  // Once it has compiled a key's SET NULL, SQLite lets the same statement insert orphans.
  const allowed = ACTIONS.filter((action) => parent !== child || action !== "SET NULL");
  const actions = ["DELETE", "UPDATE"].map((event) => optional(` ON ${event} ${random.pick(allowed)}`));
  const deferred = random.chance(0.25) ? optional(" DEFERRABLE INITIALLY DEFERRED") : "";
  const own = names(childKey);
  return [sql`FOREIGN KEY (${own}) REFERENCES ${parent.name} (${names(parentKey)})${tuple(actions, "")}${deferred}`];
}

export function defineTable(world: World): Defined<Table> {
  const { random } = world;
  const strict = random.chance(0.12);
  const keyKind = random.pick(["none", "none", "rowid", "rowid", "unique", "clustered", "clustered"]);
  const columns: Column[] = [];
  const definitions: Sql[] = [];
  const uniqueKeys: Column[][] = [];
  const width = random.int(2, 5);
  const rowidPosition = keyKind === "rowid" ? random.pick([0, 0, 1]) : -1;
  for (const name of COLUMN_NAMES.slice(0, width)) {
    if (columns.length === rowidPosition) {
      const column: Column = { name, flavor: "integer", exact: true, declared: "INTEGER", isRowid: true };
      const sequence = random.chance(0.25) ? optional(" AUTOINCREMENT") : "";
      definitions.push(sql`${name} INTEGER${optional(sql` PRIMARY KEY${onConflict(random)}${sequence}`)}`);
      columns.push(column);
      uniqueKeys.push([column]);
    } else {
      const defined = defineColumn(world, name, strict, columns);
      definitions.push(defined.sql);
      columns.push(defined.thing);
    }
  }
  const addKey = (kind: string, keyColumns: Column[]) => {
    uniqueKeys.push(keyColumns);
    definitions.push(keyClause(random, kind, keyColumns));
  };
  const stored = columns.filter((column) => !column.generated);
  // A lone INTEGER key would be the rowid, whose largest value makes the next rowid a random one.
  if (keyKind === "unique") addKey("PRIMARY KEY", sample(random, stored, 2));
  if (keyKind === "clustered") addKey("PRIMARY KEY", sample(random, stored, random.int(world.large ? 2 : 1, 3)));
  if (random.chance(0.3)) addKey("UNIQUE", sample(random, columns, random.int(world.large ? 2 : 1, 3)));
  if (random.chance(0.12))
    definitions.push(sql`CONSTRAINT ${world.newName("k")} CHECK (${condition(scopeOf(world, columns), 1)} OR b > 1)`);

  const hasRowid = keyKind !== "clustered";
  const name = world.newName("t");
  const home = random.pick(world.homes);
  const table: Table = { name, home, columns, rows: 1, hasRowid, strict, uniqueKeys, indexes: [], entangled: false };
  if (random.chance(0.35)) definitions.push(...foreignKey(world, table));
  const options = [...(hasRowid ? [] : [" WITHOUT ROWID"]), ...(strict ? [" STRICT"] : [])];
  return {
    thing: table,
    sql: sql`${creation(random, "TABLE", home, name)} (${list(definitions)})${optional(list(options, ","))}`,
  };
}

function partialCondition(world: World, table: Table): (prefix: string) => Sql {
  const { random } = world;
  const test = () => {
    const column = random.pick(table.columns);
    const value = literal(typedValue(random, column.flavor, world.spread));
    const tail = random.pick(["IS NOT NULL", "IS NOT NULL", "IS NULL", `> ${value}`, `= ${value}`, `!= ${value}`]);
    return (prefix: string) => `${prefix}${column.name} ${tail}`;
  };
  const tests = times(random.pick([1, 1, 2]), test);
  const separator = random.pick([" AND ", " OR "]);
  return (prefix) => `(${tests.map((each) => each(prefix)).join(separator)})`;
}

export function defineIndex(world: World, table: Table): Defined<Index> & { unique: boolean } {
  const { random } = world;
  const columns = sample(random, table.columns, random.pick([1, 1, 2, 2, 3]));
  const keys = columns.map((column) => {
    const make = keyMaker(random);
    return (prefix: string) => make(reference(prefix, column));
  });
  const where = random.chance(0.2) ? partialCondition(world, table) : undefined;
  const unique = random.chance(0.15);
  const name = world.newName("i");
  const terms = keys.map(
    (make) => sql`${make("").sql}${choose<Sql>(random, [3, () => ""], [1, () => optional(" DESC")])}`,
  );
  const head = shrinkable(unique ? "CREATE UNIQUE INDEX" : "CREATE INDEX", "CREATE INDEX");
  const text = sql`${head} ${table.home}.${name} ON ${table.name} (${list(terms)})${where ? optional(sql` WHERE ${where("")}`) : ""}`;
  return { thing: { name, keys, where }, sql: unique ? text : optimizable(text, "SELECT 1"), unique };
}
