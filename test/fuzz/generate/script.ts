import type { Random } from "../../support/random.ts";
import type { Step, Value } from "../case.ts";
import type { Trial } from "../trial.ts";
import { choose, times } from "./dice.ts";
import { changeTextIndex, createTextIndex, searchTextIndex } from "./fts5.ts";
import { representativesOf, type Scope, statementScope, type Table, World } from "./model.ts";
import { query } from "./query.ts";
import { changeTree, createTree, readTree, searchTree } from "./rtree.ts";
import {
  changeSchema,
  createIndex,
  createTable,
  createTrigger,
  createView,
  fillTable,
  listSchema,
} from "./schema-changes.ts";
import { selectStar } from "./select.ts";
import { defineIndex } from "./table.ts";
import { LOG_TABLE } from "./trigger.ts";
import { limitedWrite, write, writeView } from "./write.ts";

const ACTIONS_PER_CASE = 120;
const IN_TRANSACTION = [
  "COMMIT",
  "COMMIT",
  "ROLLBACK",
  "SAVEPOINT one",
  "SAVEPOINT two",
  "ROLLBACK TO one",
  "ROLLBACK TO two",
  "RELEASE one",
  "PRAGMA defer_foreign_keys = ON",
];

/** Makes a statement, and gives a way to have it again and again, each time with new values for its parameters. */
function repeatable(world: World, make: (scope: Scope) => Step): () => Step {
  const makers: (() => Value)[] = [];
  const step = make(statementScope(world, world.random.chance(0.3) ? makers : undefined));
  return () => ({ ...step, parameters: Object.fromEntries(makers.map((value, index) => [`p${index + 1}`, value()])) });
}

function readStep(scope: Scope): Step {
  const { random } = scope.world;
  const { sql, columns, sortedBy } = random.chance(0.06)
    ? selectStar(scope)
    : query(scope, { width: random.int(1, 4), use: "result" });
  return { sql, reads: true, sortedBy, representatives: representativesOf(columns) };
}

function readTable({ name, hasRowid }: Table): Step {
  return { sql: `SELECT ${hasRowid ? "rowid AS id, " : ""}* FROM ${name}`, reads: true };
}

function setUp(world: World, trial: Trial): void {
  const { random } = world;
  if (random.chance(0.6)) trial.run({ sql: `PRAGMA page_size = ${random.pick([512, 512, 1024])}` });
  if (world.recursiveTriggers) trial.run({ sql: "PRAGMA recursive_triggers = ON" });
  if (world.caseSensitiveLike) trial.run({ sql: "PRAGMA case_sensitive_like = ON" });
  trial.run({ sql: `CREATE TABLE ${LOG_TABLE}` });
  if (world.homes.includes("aux")) {
    trial.run({ sql: "ATTACH ':memory:' AS aux" });
    trial.run({ sql: `CREATE TABLE aux.${LOG_TABLE}` });
  }
  const tables = random.int(2, 4);
  while (world.tables.length < tables && !trial.isOver) createTable(world, trial);
  if (trial.isOver) return;
  times(random.int(0, 4), () => createIndex(world, trial));
  // Few random rows have a parent, so the tables start with orphans.
  trial.run({ sql: "PRAGMA foreign_keys = OFF" });
  for (const table of world.tables) fillTable(world, trial, table);
  if (random.chance(0.8)) trial.run({ sql: "PRAGMA foreign_keys = ON" });
  times(random.int(0, 4), () => createIndex(world, trial));
  if (random.chance(0.25)) createTree(world, trial);
  if (random.chance(0.25)) createTextIndex(world, trial);
  times(random.int(0, 2), () => createView(world, trial));
  times(random.pick([0, 0, 1, 3]), () => createTrigger(world, trial));
  if (random.chance(0.3)) trial.run({ sql: "ANALYZE" });
}

function readLogs(world: World, trial: Trial): void {
  trial.run({ sql: "SELECT * FROM log", reads: true });
  if (world.homes.includes("aux")) trial.run({ sql: "SELECT * FROM aux.log", reads: true });
}

function checkAll(world: World, trial: Trial): void {
  if (trial.inTransaction && !trial.run({ sql: "COMMIT" })) trial.run({ sql: "ROLLBACK" });
  for (const table of world.tables) trial.run(readTable(table));
  for (const tree of world.trees) readTree(trial, tree);
  readLogs(world, trial);
  listSchema(world, trial);
  for (const home of new Set(world.homes)) trial.run({ sql: `PRAGMA ${home}.foreign_key_check`, reads: true });
  trial.run({ sql: "PRAGMA integrity_check", reads: true });
}

/** Triggers can multiply a table, and a join that was sized for the table as it was may then take hours. */
function hasOutgrownBudgets(world: World, trial: Trial): boolean {
  return world.tables.some((table) => trial.countRows(table.name) > 2 * table.rows + 150);
}

/** Builds a database, then reads, writes and alters it. Each statement runs as it is made. */
export function playCase(random: Random, trial: Trial): void {
  const world = new World(random);
  const reads: (() => Step)[] = [];
  const read = () => {
    const next = repeatable(world, readStep);
    reads.push(next);
    trial.run(next());
  };
  const changeRows = () => {
    const table = random.pick(world.tables);
    const next = repeatable(world, (scope) =>
      random.chance(0.06) ? limitedWrite(scope, table) : { sql: write({ scope, table, inTrigger: false }) },
    );
    times(random.pick([1, 1, 1, 2]), () => {
      trial.run(next());
      const error = trial.lastError ?? "";
      // After these errors, SQLite undoes the statement only if it happens to have kept a journal for it.
      if (trial.inTransaction && /MISMATCH|DATATYPE|FOREIGNKEY/.test(error)) trial.run({ sql: "ROLLBACK" });
      // Whether a row that a foreign key then refused counts as the last inserted is not defined.
      if (error === "SQLITE_CONSTRAINT_FOREIGNKEY") trial.run({ sql: "INSERT INTO log DEFAULT VALUES" });
    });
    trial.run(readTable(table));
  };
  const changeView = () => {
    trial.run({ sql: writeView(statementScope(world), random.pick(world.writableViews)) });
    readLogs(world, trial);
  };
  const control = () =>
    trial.run({ sql: random.pick(trial.inTransaction ? IN_TRANSACTION : ["BEGIN", "SAVEPOINT one"]) });
  const indexForNow = () => {
    const table = random.pick(world.tables);
    const { sql, unique } = defineIndex(world, table);
    table.hasUniqueIndex ||= unique;
    trial.run({ sql });
  };
  setUp(world, trial);
  const writeWeight = random.pick([1, 3, 10]);
  for (let action = 0; action < ACTIONS_PER_CASE && !trial.isOver && !hasOutgrownBudgets(world, trial); action++) {
    choose<unknown>(
      random,
      [12, read],
      [reads.length > 0 ? 1.5 : 0, () => trial.run(random.pick(reads.slice(-8))())],
      [writeWeight, changeRows],
      [world.trees.length * 2, () => searchTree(world, trial, random.pick(world.trees))],
      [world.trees.length * 2, () => changeTree(world, trial, random.pick(world.trees))],
      [world.textIndexes.length * 2, () => searchTextIndex(world, trial, random.pick(world.textIndexes))],
      [world.textIndexes.length * 2, () => changeTextIndex(world, trial, random.pick(world.textIndexes))],
      [world.writableViews.length > 0 ? 0.3 : 0, changeView],
      [writeWeight * (trial.inTransaction ? 0.4 : 0.1), control],
      [trial.inTransaction ? 0.1 : 0.7, () => (trial.inTransaction ? indexForNow() : changeSchema(world, trial))],
    );
  }
  checkAll(world, trial);
}
