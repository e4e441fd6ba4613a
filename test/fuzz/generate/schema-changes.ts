import { nested, type Sql, sql } from "../sql.ts";
import type { Trial } from "../trial.ts";
import { condition } from "./condition.ts";
import { choose } from "./dice.ts";
import {
  isTable,
  reachable,
  reference,
  representativesOf,
  rowScope,
  statementScope,
  type Table,
  type World,
} from "./model.ts";
import { query } from "./query.ts";
import { creation, defineColumn, defineIndex, defineTable } from "./table.ts";
import { defineTrigger, defineViewTriggers } from "./trigger.ts";
import { valueRows } from "./write.ts";

export function createTable(world: World, trial: Trial): void {
  const { thing, sql } = defineTable(world);
  if (trial.run({ sql })) world.tables.push(thing);
}

export function fillTable(world: World, trial: Trial, table: Table): void {
  const { random } = world;
  const count = world.large && random.chance(0.6) ? random.int(60, 300) : random.pick([0, 1, 3, 5, 6, 8, 8, 10, 12]);
  // Later writes add a few more.
  table.rows = count + 3;
  const batch = count > 20 ? 25 : 4;
  for (let done = 0; done < count; done += batch) {
    const rows = valueRows(statementScope(world), table, Math.min(batch, count - done));
    trial.run({ sql: sql`INSERT OR IGNORE INTO ${table.name} ${rows}` });
  }
}

export function createIndex(world: World, trial: Trial): void {
  const table = world.random.pick(world.tables);
  const { thing, sql, unique } = defineIndex(world, table);
  if (!trial.run({ sql })) return;
  table.indexes.push(thing);
  table.hasUniqueIndex ||= unique;
}

export function createView(world: World, trial: Trial): void {
  const { random } = world;
  const name = world.newName("v");
  const home = random.pick(world.homes);
  const relations = reachable(home, statementScope(world).relations);
  const scope = { ...statementScope(world), relations, budget: world.large ? 400 : 150, stored: true };
  const { sql: text, columns, rows } = query(scope, { width: random.int(1, 4), use: "table" });
  if (!trial.run({ sql: sql`${creation(random, "VIEW", home, name)} AS ${nested(text)}` })) return;
  const view = { name, home, columns, rows };
  world.views.push(view);
  if (!random.chance(0.3)) return;
  for (const trigger of defineViewTriggers(world, view, home)) trial.run({ sql: trigger });
  world.writableViews.push(view);
}

export function createTrigger(world: World, trial: Trial): void {
  const table = world.random.pick(world.tables);
  if (trial.run({ sql: defineTrigger(world, table) })) table.entangled = true;
}

function alterTable(world: World, trial: Trial): void {
  const { random } = world;
  const table = random.pick(world.tables);
  const column = random.pick(table.columns);
  const name = world.newName("n");
  const alter = (change: Sql) => trial.run({ sql: sql`ALTER TABLE ${table.name} ${change}` });
  const addColumn = () => {
    const added = defineColumn(world, name, table.strict, table.columns);
    if (table.columns.length < 6 && alter(sql`ADD COLUMN ${added.sql}`)) table.columns.push(added.thing);
  };
  const dropColumn = () => {
    if (table.columns.length > 2 && alter(`DROP COLUMN ${column.name}`))
      table.columns.splice(table.columns.indexOf(column), 1);
  };
  const renameColumn = () => {
    if (alter(`RENAME COLUMN ${column.name} TO ${name}`)) column.name = name;
  };
  const renameTable = () => {
    if (alter(`RENAME TO ${name}`)) table.name = name;
  };
  // SQLite rewrites the triggers and views of a temporary table twice, and the second time finds no such column.
  const mayRename = table.home !== "temp" || !(table.entangled || world.views.some(({ home }) => home === "temp"));
  const constrain = () => alter(`ALTER COLUMN ${column.name} ${random.pick(["SET", "DROP", "DROP"])} NOT NULL`);
  const addCheck = () => {
    const check = condition(rowScope(world, [reference("", column)]), 1);
    if (alter(sql`ADD CONSTRAINT ${name} CHECK (${check})`) && random.chance(0.7)) alter(`DROP CONSTRAINT ${name}`);
  };
  choose<unknown>(
    random,
    [1, constrain],
    [1, addCheck],
    [3, addColumn],
    [2, dropColumn],
    [mayRename ? 1 : 0, renameColumn],
    [1, renameTable],
  );
}

function dropIndex(world: World, trial: Trial): void {
  const table = world.random.pick(world.tables);
  const index = table.indexes.pop();
  if (index !== undefined) trial.run({ sql: `DROP INDEX ${index.name}` });
}

/** The copy's rowids follow the order of the query's rows, so it is read once and dropped. */
function copyQuery(world: World, trial: Trial): void {
  const { random } = world;
  const name = world.newName("c");
  const { sql: text, columns } = query(statementScope(world), { width: random.int(1, 4), use: "table" });
  if (!trial.run({ sql: sql`${creation(random, "TABLE", random.pick(world.homes), name)} AS ${nested(text)}` })) return;
  trial.run({ sql: `SELECT * FROM ${name}`, reads: true, representatives: representativesOf(columns) });
  trial.run({ sql: `PRAGMA table_info(${name})`, reads: true });
  trial.run({ sql: `DROP TABLE ${name}` });
}

/** Drops a table or a view with all that hangs on it, and takes that back. */
function dropForNow(world: World, trial: Trial): void {
  const relation = world.random.pick([...world.tables, ...world.views]);
  trial.run({ sql: "BEGIN" });
  trial.run({ sql: `DROP ${isTable(relation) ? "TABLE" : "VIEW"} ${relation.name}` });
  listSchema(world, trial);
  if (trial.inTransaction) trial.run({ sql: "ROLLBACK" });
}

/** SQLite numbers the rows of a table without a key afresh. */
function vacuum({ random, homes, tables }: World, trial: Trial): void {
  const home = random.pick(homes);
  if (tables.some((table) => table.home === home && table.uniqueKeys.length === 0)) return;
  trial.run({ sql: `VACUUM ${home}` });
  // The schema rows that SQLite copied count as the last inserted.
  trial.run({ sql: "INSERT INTO log DEFAULT VALUES" });
}

export function listSchema(world: World, trial: Trial): void {
  for (const home of new Set(world.homes)) {
    const text = `SELECT type, name, tbl_name FROM ${home}.sqlite_schema WHERE name NOT LIKE 'sqlite_stat%'`;
    trial.run({ sql: text, reads: true });
  }
}

function describe(world: World, trial: Trial): void {
  const { random } = world;
  const { name } = random.pick([...world.tables, ...world.views]);
  const text = random.pick([
    `PRAGMA table_xinfo(${name})`,
    `PRAGMA foreign_key_list(${name})`,
    `SELECT l.name, l."unique", l.origin, l.partial, x.* FROM pragma_index_list('${name}') l, pragma_index_xinfo(l.name) x`,
  ]);
  trial.run({ sql: text, reads: true });
}

/** Outside a transaction only, for the model of the schema cannot roll back. */
export function changeSchema(world: World, trial: Trial): void {
  choose<unknown>(
    world.random,
    [4, () => createIndex(world, trial)],
    [1, () => dropIndex(world, trial)],
    [3, () => alterTable(world, trial)],
    [1, () => createView(world, trial)],
    [1, () => createTrigger(world, trial)],
    [1, () => copyQuery(world, trial)],
    [0.7, () => dropForNow(world, trial)],
    [1.5, () => describe(world, trial)],
    [1.5, () => trial.run({ sql: "ANALYZE" })],
    [0.3, () => trial.run({ sql: "REINDEX" })],
    [0.5, () => vacuum(world, trial)],
  );
}
