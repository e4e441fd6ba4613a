// FTS5 tables. Queries name them like any other relation; this file makes, changes and searches them.
import { matchQuery, passage } from "../../engine/fts5/prose.ts";
import { filterOn, list, type Sql, sql } from "../sql.ts";
import type { Trial } from "../trial.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import { type Column, reference, rowScope, type TextIndex, type World } from "./model.ts";
import { write } from "./rtree.ts";
import { COLUMN_NAMES } from "./select.ts";
import { literal, randomValue } from "./values.ts";

export function createTextIndex(world: World, trial: Trial): void {
  const { random } = world;
  const names = COLUMN_NAMES.slice(0, random.int(2, 3));
  const count = world.large ? random.int(60, 200) : random.int(0, 12);
  const index: TextIndex = {
    name: world.newName("s"),
    home: random.pick(world.homes),
    columns: names.map((name): Column => ({ name, exact: false, flavor: "mixed", declared: "" })),
    detail: random.pick(["full", "full", "column", "none"]),
    rows: count + 10,
  };
  const options = [
    `detail=${index.detail}`,
    `tokenize=${random.pick(["unicode61", "porter", "ascii"])}`,
    random.pick(["prefix=1", "prefix='2 3'", "columnsize=0", "locale=1"]),
  ];
  if (
    !trial.run({
      sql: `CREATE VIRTUAL TABLE ${index.home}.${index.name} USING fts5(${[...names, ...options].join(", ")})`,
    })
  )
    return;
  world.textIndexes.push(index);
  write(trial, sql`INSERT INTO ${index.name}(${index.name}, rank) VALUES ('pgsz', ${String(random.pick([32, 4050]))})`);
  if (count > 0) write(trial, insert(world, index, "IGNORE", count));
}

function value({ random, spread }: World): string {
  return random.chance(0.6) ? `'${passage(random, 6)}'` : literal(randomValue(random, "mixed", spread));
}

function insert(world: World, { name, columns, rows }: TextIndex, resolution: string, count: number): Sql {
  const row = () => `(${[world.random.int(1, rows), ...columns.map(() => value(world))].join(", ")})`;
  const names = columns.map((column) => column.name).join(", ");
  return sql`INSERT OR ${resolution} INTO ${name}(rowid, ${names}) VALUES ${list(times(count, row))}`;
}

function matching(world: World, index: TextIndex): Sql {
  const { random } = world;
  const names = index.columns.map((column) => column.name);
  const match = () => `${index.name} MATCH '${matchQuery(random, { columns: names, detail: index.detail }, true)}'`;
  const columns = index.columns.map((column) => reference("", column));
  return choose<Sql>(
    random,
    [4, match],
    [1, () => `${match()} AND ${match()}`],
    [2, () => `${match()} AND rowid ${random.pick(["<", "<=", "=", ">=", ">"])} ${random.int(0, index.rows)}`],
    [2, () => sql`${match()} AND (${filterOn(condition(rowScope(world, columns), 1))})`],
  );
}

/** It reads no column, since SQLite turns a blob into text once an auxiliary function has looked at it. */
export function searchTextIndex(world: World, trial: Trial, index: TextIndex): void {
  const { random } = world;
  const { name } = index;
  const shown = `round(rank, 9), highlight(${name}, 0, '[', ']'), snippet(${name}, -1, '[', ']', '~', ${random.int(1, 5)})`;
  const order = random.pick(["", "ORDER BY rowid DESC LIMIT 4", "ORDER BY rank, rowid LIMIT 4"]);
  trial.run({
    sql: sql`SELECT rowid AS id, ${shown} FROM ${name} WHERE ${matching(world, index)} ${order}`,
    reads: true,
  });
}

export function changeTextIndex(world: World, trial: Trial, index: TextIndex): void {
  const { random } = world;
  const { name, columns } = index;
  const resolution = random.pick(["IGNORE", "REPLACE", "REPLACE", "FAIL", "ABORT", "ROLLBACK"]);
  const statement = choose<Sql>(
    random,
    [3, () => insert(world, index, resolution, random.int(1, 4))],
    [2, () => sql`UPDATE ${name} SET ${random.pick(columns).name} = ${value(world)} WHERE ${matching(world, index)}`],
    [1, () => sql`DELETE FROM ${name} WHERE ${matching(world, index)}`],
    [1, () => `INSERT INTO ${name}(${name}, rank) VALUES ('${random.pick(["merge", "optimize", "rebuild"])}', -2)`],
  );
  write(trial, statement);
  trial.run({ sql: `SELECT rowid AS id, * FROM ${name}`, reads: true });
}
