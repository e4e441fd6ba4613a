// R*Tree tables. Queries name them like any other relation; this file makes, changes and searches them.
import { filterOn, list, type Sql, sql } from "../sql.ts";
import type { Trial } from "../trial.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import { type Column, reference, rowScope, type Tree, type World } from "./model.ts";
import { COLUMN_NAMES } from "./select.ts";
import { literal, randomValue } from "./values.ts";

export function createTree(world: World, trial: Trial): void {
  const { random } = world;
  const [dimensions, integral] = [random.int(1, 2), random.chance(0.4)];
  const columns = COLUMN_NAMES.slice(0, 1 + 2 * dimensions).map((name, position): Column => {
    const isWhole = integral || position === 0;
    return { name, exact: true, flavor: isWhole ? "integer" : "real", declared: isWhole ? "INT" : "REAL" };
  });
  const declared = columns.map(({ name }) => name);
  if (random.chance(0.5)) {
    columns.push({ name: "note", exact: false, flavor: "mixed", declared: "" });
    declared.push("+note");
  }
  const count = world.large ? random.int(60, 200) : random.int(1, 12);
  const tree: Tree = {
    name: world.newName("r"),
    home: random.pick(world.homes),
    columns,
    dimensions,
    rows: count + 10,
  };
  const module = integral ? "rtree_i32" : "rtree";
  if (!trial.run({ sql: `CREATE VIRTUAL TABLE ${tree.home}.${tree.name} USING ${module}(${declared.join(", ")})` }))
    return;
  world.trees.push(tree);
  write(trial, sql`INSERT OR IGNORE INTO ${tree.name} VALUES ${rows(world, tree, count)}`);
}

/** SQLite lets its writes to the shadow tables show as the last inserted row, so a comment keeps that from being compared. */
export function write(trial: Trial, statement: Sql): void {
  if (trial.run({ sql: sql`/* uncounted */ ${statement}` })) trial.run({ sql: "SELECT changes()", reads: true });
  trial.run({ sql: "INSERT INTO log DEFAULT VALUES" });
}

function coordinate({ random, spread }: World): number {
  return random.int(-spread, spread) + random.pick([0, 0, 0, 0.5, 0.1]);
}

function rows(world: World, tree: Tree, count: number): Sql {
  const { random, spread } = world;
  const side = () => {
    const low = coordinate(world);
    return `${low}, ${low + random.pick([0, 0, 1, 2.5, spread, spread, 0, 1, 3, -1])}`;
  };
  const note = () => (tree.columns.length % 2 ? [] : [literal(randomValue(random, "mixed", spread))]);
  // The ids stay in one range, so that the tree does not outgrow the size that joins are made for.
  return list(
    times(count, () => `(${[random.int(1, tree.rows), ...times(tree.dimensions, side), ...note()].join(", ")})`),
  );
}

function region(world: World, tree: Tree): Sql {
  const { random, spread } = world;
  const limit = () => {
    const value = random.chance(0.9) ? coordinate(world) : literal(randomValue(random, "mixed", spread));
    return `${random.pick(tree.columns).name} ${random.pick(["<", "<=", "=", ">=", ">"])} ${value}`;
  };
  const columns = tree.columns.map((column) => reference("", column));
  const box = () => list(times(random.int(1, 3), limit), " AND ");
  return choose<Sql>(
    random,
    [4, box],
    [1, () => sql`${box()} OR ${box()}`],
    [2, () => filterOn(condition(rowScope(world, columns), 1))],
  );
}

export function searchTree(world: World, trial: Trial, tree: Tree): void {
  trial.run({ sql: sql`SELECT * FROM ${tree.name} WHERE ${region(world, tree)}`, reads: true });
}

export function readTree(trial: Trial, { name, home }: Tree): void {
  trial.run({ sql: `SELECT * FROM ${name}`, reads: true });
  trial.run({ sql: `SELECT rtreecheck('${home}', '${name}')`, reads: true });
}

/** The order in which an UPDATE meets a tree's rows is not defined, so it skips those that it cannot change, and keeps ids. */
export function changeTree(world: World, trial: Trial, tree: Tree): void {
  const { random } = world;
  const { name, columns } = tree;
  const resolution = random.pick(["IGNORE", "REPLACE", "REPLACE", "FAIL", "ABORT", "ROLLBACK"]);
  const target = random.pick(columns.slice(1)).name;
  const value = `${random.pick(columns.slice(1)).name} + ${coordinate(world)}`;
  const statement = choose<Sql>(
    random,
    [3, () => sql`INSERT OR ${resolution} INTO ${name} VALUES ${rows(world, tree, random.int(1, 4))}`],
    [2, () => sql`UPDATE OR IGNORE ${name} SET ${target} = ${value} WHERE ${region(world, tree)}`],
    [1, () => sql`DELETE FROM ${name} WHERE ${region(world, tree)}`],
  );
  write(trial, statement);
  readTree(trial, tree);
}
