import type { Step } from "../case.ts";
import { filterOn, list, opaque, optimizable, optional, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, sample, times } from "./dice.ts";
import { constant, constantFrom, expression, folded, key } from "./expression.ts";
import { readRelation, rowFilter } from "./from.ts";
import {
  type Column,
  type Expr,
  identityOf,
  isTable,
  type Relation,
  reference,
  type Scope,
  spelled,
  type Table,
} from "./model.ts";
import { select, sortTerms } from "./select.ts";
import { randomValue, typedValue } from "./values.ts";

/** A write, and where it stands. In a trigger, `scope.outer` holds the columns of OLD and NEW. */
export interface Writing {
  readonly scope: Scope;
  readonly table: Table;
  readonly inTrigger: boolean;
}

const RESOLUTIONS = ["IGNORE", "IGNORE", "REPLACE", "REPLACE", "REPLACE", "FAIL", "ABORT", "ROLLBACK"];

function storedColumns(relation: Relation): Column[] {
  return relation.columns.filter((column) => !column.generated);
}

/** Rowids stay small: after the largest, SQLite picks new ones at random. */
function storable(column: Column, value: Sql): Sql {
  return column.isRowid ? sql`${value} % 500` : value;
}

function newValue(scope: Scope, relation: Relation, column: Column): Sql {
  const { random, spread } = scope.world;
  const rowid = () => (random.chance(0.3) ? null : BigInt(random.int(-1, Math.max(spread, relation.rows) * 2)));
  const isChecked = isTable(relation) && (relation.strict || !relation.hasRowid) && random.chance(0.97);
  const plain = () => (isChecked ? typedValue : randomValue)(random, column.flavor, spread);
  return shrinkable(constantFrom(scope, column.isRowid ? rowid : plain), "1");
}

function computedValue(scope: Scope, relation: Relation, column: Column): Sql {
  const { random } = scope.world;
  // In a VALUES list of several rows, SQLite takes `2 IS TRUE` for `2 IS 1`. So a row reads columns or is plain values.
  const isConstant = scope.columns.length + scope.outer.length === 0 || random.chance(0.4);
  return isConstant ? newValue(scope, relation, column) : storable(column, expression(scope, 1).sql);
}

export function valueRows(scope: Scope, relation: Relation, count: number, columns = storedColumns(relation)): Sql {
  const row = () => sql`(${tuple(columns.map((column) => computedValue({ ...scope, nesting: 0 }, relation, column)))})`;
  return sql`(${columns.map((column) => column.name).join(", ")}) VALUES ${list(times(count, row))}`;
}

function resolution({ world: { random } }: Scope): Sql {
  return random.chance(0.5) ? optional(` OR ${random.pick(RESOLUTIONS)}`) : "";
}

/** When a REPLACE has effects, SQLite checks the other unique keys again, and finds the updated row in its own way. */
function updateResolution(scope: Scope, { entangled, uniqueKeys, hasUniqueIndex }: Table): Sql {
  if (!entangled || (uniqueKeys.length < 2 && !hasUniqueIndex)) return resolution(scope);
  return ` OR ${scope.world.random.pick(RESOLUTIONS.filter((action) => action !== "REPLACE"))}`;
}

function ownColumns(table: Table, prefix = `${table.name}.`): Expr[] {
  return table.columns.map((column) => reference(prefix, column));
}

function returning({ scope, table, inTrigger }: Writing): Sql {
  const { random } = scope.world;
  if (inTrigger || !random.chance(0.25)) return "";
  const row: Scope = { ...scope, columns: ownColumns(table, ""), nesting: 0 };
  // Here SQLite gives a whole REAL that comes through CASE or coalesce as an INTEGER.
  const output = () => (random.chance(0.5) ? random.pick(row.columns) : folded(expression(row, 1)));
  const outputs = times(random.int(1, 3), (index) => sql`${output().sql} AS r${index}`);
  return optional(sql` RETURNING ${random.chance(0.4) ? "*" : list(outputs)}`);
}

function assignments(scope: Scope, table: Table, columns: readonly Column[]): Sql {
  const values = columns.map((column) => computedValue(scope, table, column));
  if (columns.length > 1 && scope.world.random.chance(0.2)) {
    return sql`(${columns.map((column) => column.name).join(", ")}) = (${tuple(values)})`;
  }
  return list(columns.map((column, index) => sql`${column.name} = ${values[index]}`));
}

function upsert({ scope, table, inTrigger }: Writing): Sql {
  const { random } = scope.world;
  const row: Scope = { ...scope, columns: [...ownColumns(table), ...ownColumns(table, "excluded.")], nesting: 0 };
  const action = () => {
    if (random.chance(0.25)) return "NOTHING";
    const where = random.chance(0.3) ? optional(sql` WHERE ${condition(row, 1)}`) : "";
    return sql`UPDATE SET ${assignments(row, table, sample(random, storedColumns(table), random.int(1, 2)))}${where}`;
  };
  // SQLite does not find a key of several columns that has the rowid among them.
  const keys = table.uniqueKeys.filter((key) => key.length === 1 || !key.some((column) => column.isRowid));
  const targets = sample(random, keys, random.int(0, 2)).map(
    (columns) => ` (${columns.map((column) => column.name).join(", ")})`,
  );
  if (targets.length === 0 || random.chance(0.3)) targets.push("");
  // In a trigger, SQLite's RENAME COLUMN passes over all clauses but the first.
  if (inTrigger) targets.length = 1;
  return optional(
    list(
      targets.map((target) => sql` ON CONFLICT${target} DO ${action()}`),
      "",
    ),
  );
}

function insert(writing: Writing): Sql {
  const { scope, table, inTrigger } = writing;
  const { random } = scope.world;
  const stored = storedColumns(table);
  const columns = random.chance(0.7) ? stored : sample(random, stored, random.int(1, stored.length));
  const selected = () => {
    const targets = columns.filter((column) => !column.isRowid);
    if (targets.length === 0) return valueRows(scope, table, 1);
    const source = select(
      { ...scope, budget: inTrigger ? 30 : scope.budget },
      { width: targets.length, use: "sequence" },
    );
    return sql`(${targets.map((column) => column.name).join(", ")}) ${source.sql}`;
  };
  const head = sql`INSERT${resolution(scope)} INTO ${spelled(scope, table)}`;
  if (!inTrigger && random.chance(0.03)) return sql`${head} DEFAULT VALUES${returning(writing)}`;
  const rows = random.chance(inTrigger ? 0.08 : 0.2)
    ? selected()
    : valueRows(scope, table, inTrigger ? 1 : random.pick([1, 1, 2, 4]), columns);
  return sql`${head} ${rows}${random.chance(0.3) ? upsert(writing) : ""}${returning(writing)}`;
}

/** Where the order of the rows could show, the condition is one that leaves only the table's own order. */
function whereClause({ scope, table, inTrigger }: Writing, orderShows: boolean, extra?: Sql): Sql {
  const { random } = scope.world;
  const from = readRelation(table, table.name, table.name);
  const row: Scope = {
    ...scope,
    columns: from.columns,
    budget: scope.budget / table.rows,
    nesting: inTrigger ? 0 : scope.nesting,
  };
  const keyed = (each: Expr) => sql`${each.sql} = ${constant(row, each.flavor).sql}`;
  const filter = rowFilter(row, from, random.pick(from.paths));
  const chosen = choose(
    random,
    [4, () => (orderShows ? opaque(filter) : filterOn(filter))],
    [1, () => tuple((from.identity ?? []).map(keyed), " AND ")],
  );
  if (extra !== undefined) return sql` WHERE ${extra}${optional(sql` AND ${chosen}`)}`;
  return random.chance(0.04) ? "" : optional(sql` WHERE ${chosen}`);
}

/** NOT INDEXED does not keep SQLite from scanning a WITHOUT ROWID table by another index. */
function target({ table, inTrigger }: Writing): Sql {
  if (inTrigger || table.hasRowid) return table.name;
  return optimizable(table.name, `${table.name} INDEXED BY sqlite_autoindex_${table.name}_1`);
}

function update(writing: Writing): Sql {
  const { scope, table, inTrigger } = writing;
  const { world } = scope;
  const { random } = world;
  const columns = sample(random, storedColumns(table), random.pick([1, 1, 2, 3]));
  const isIsolated = !table.entangled && !inTrigger;
  // What a subquery sees of the changes made so far is not defined, so it reads no table that may change.
  const others = isIsolated ? world.tables.filter((other) => other !== table) : [];
  const row: Scope = {
    ...scope,
    columns: ownColumns(table),
    relations: others,
    nesting: others.length > 0 ? scope.nesting : 0,
    budget: scope.budget / table.rows,
  };
  const joinable = world.tables.filter((other) => other.hasRowid);
  if (joinable.length > 0 && random.chance(0.15)) {
    // A join on the rowid gives each row at most one partner.
    const partner = random.pick(joinable);
    const both = { ...row, columns: [...row.columns, ...ownColumns(partner, "partner.")] };
    const where = whereClause(writing, true, sql`partner.rowid = ${random.pick(row.columns).sql}`);
    const set = assignments(both, table, columns);
    return sql`UPDATE${updateResolution(scope, table)} ${table.name} SET ${set} FROM ${partner.name} AS partner${where}${returning(writing)}`;
  }
  const isKey = (column: Column) => table.uniqueKeys.flat().some((key) => key === column || key.generated);
  const isFree = isIsolated && !table.hasUniqueIndex && !columns.some(isKey) && random.chance(0.8);
  // Skipping the rows that break a rule leaves no first error, and STRICT's errors cannot be skipped.
  const orderShows = !isFree || table.strict;
  const head = sql`UPDATE${orderShows ? updateResolution(scope, table) : " OR IGNORE"} ${target(writing)}`;
  return sql`${head} SET ${assignments(row, table, columns)}${whereClause(writing, orderShows)}${returning(writing)}`;
}

function remove(writing: Writing): Sql {
  const { table, inTrigger } = writing;
  return sql`DELETE FROM ${target(writing)}${whereClause(writing, table.entangled || inTrigger)}${returning(writing)}`;
}

export function write(writing: Writing): Sql {
  return choose(
    writing.scope.world.random,
    [5, () => insert(writing)],
    [4, () => update(writing)],
    [1.3, () => remove(writing)],
  );
}

/** An UPDATE or DELETE with ORDER BY and LIMIT. `node:sqlite` lacks the form, so it gets the subquery that defines it. */
export function limitedWrite(scope: Scope, table: Table): Step {
  const { random } = scope.world;
  const writing = { scope, table, inTrigger: false };
  const row: Scope = { ...scope, columns: ownColumns(table), nesting: 0 };
  const identity = identityOf(table).map((column) => column.name);
  const order = sortTerms(scope, [...times(random.int(0, 2), () => key(random, row.columns).sql), ...identity]);
  const where = whereClause(writing, true);
  const limit = sql` ORDER BY ${order} LIMIT ${random.int(-1, 4)}${optional(` OFFSET ${random.int(0, 2)}`)}`;
  const set = () => assignments(row, table, sample(random, storedColumns(table), 1));
  const head = random.chance(0.4)
    ? `DELETE FROM ${table.name}`
    : sql`UPDATE${updateResolution(scope, table)} ${table.name} SET ${set()}`;
  const result = returning(writing);
  const chosen = sql`(${tuple(identity)}) IN (SELECT ${tuple(identity)} FROM ${table.name}${where}${limit})`;
  return { sql: sql`${head}${where}${result}${limit}`, forOracle: sql`${head} WHERE ${opaque(chosen)}${result}` };
}

/** A view's rows come in no defined order, so its triggers only add to the log. */
export function writeView(scope: Scope, view: Relation): Sql {
  const { random } = scope.world;
  const row: Scope = { ...scope, columns: view.columns.map((column) => reference("", column)), nesting: 0 };
  const column = random.pick(view.columns);
  return choose(
    random,
    [1, () => sql`INSERT INTO ${view.name} ${valueRows(scope, view, random.int(1, 2))}`],
    [
      1,
      () =>
        sql`UPDATE ${view.name} SET ${column.name} = ${expression(row, 1).sql} WHERE ${filterOn(condition(row, 1))}`,
    ],
    [1, () => sql`DELETE FROM ${view.name} WHERE ${filterOn(condition(row, 1))}`],
  );
}
