import { filterOn, list, nested, optimizable, optional, type Sql, shrinkable, sql } from "../sql.ts";
import { comparison, condition, restriction, rowTest } from "./condition.ts";
import { choose, sample, times } from "./dice.ts";
import { constant, key } from "./expression.ts";
import { jsonTree } from "./functions.ts";
import {
  type Column,
  type Expr,
  identityOf,
  isTable,
  type Relation,
  ROWID,
  reference,
  type Scope,
  spelled,
} from "./model.ts";
import { query } from "./query.ts";

/** An index that a query might use, in the query's own words. */
export interface Path {
  readonly keys: readonly Expr[];
  readonly where?: Sql;
}

export interface From {
  readonly sql: Sql;
  readonly columns: readonly Expr[];
  /** The columns that its last join merged, which have no table name. */
  readonly merged?: readonly Expr[];
  /** The names that USING may list. */
  readonly names: readonly string[];
  /** Values that tell its rows apart, if there are such. */
  readonly identity: readonly Expr[] | undefined;
  readonly paths: readonly Path[];
  readonly rows: number;
  /** Whether `*` has one right answer. */
  readonly starrable: boolean;
}

const JOINS = ["JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "LEFT JOIN", "CROSS JOIN", "RIGHT JOIN", "FULL JOIN"];

function aliased(text: Sql, alias: string, columns: readonly Column[], rows: number): From {
  const plain = columns.filter((column) => !column.representative);
  return {
    sql: text,
    columns: columns.map((column) => reference(`${alias}.`, column)),
    names: plain.map((column) => column.name),
    identity: undefined,
    paths: [],
    rows,
    starrable: plain.length === columns.length,
  };
}

/** A relation whose columns are written `alias.name`. */
export function readRelation(relation: Relation, alias: string, text: Sql): From {
  const from = aliased(text, alias, relation.columns, relation.rows);
  if (!isTable(relation)) return from;
  const prefix = `${alias}.`;
  const references = (columns: readonly Column[]) => columns.map((column) => reference(prefix, column));
  const identity = references(identityOf(relation));
  const paths: Path[] = [
    { keys: identity },
    ...relation.uniqueKeys.map((columns) => ({ keys: references(columns) })),
    ...relation.indexes.map(({ keys, where }) => ({
      keys: [...keys.map((make) => make(prefix)), ...identity],
      where: where?.(prefix),
    })),
  ];
  return { ...from, columns: [...from.columns, ...references(relation.hasRowid ? [ROWID] : [])], identity, paths };
}

function named(scope: Scope, relation: Relation, mayHint: boolean): From {
  const { world } = scope;
  const { random } = world;
  const alias = world.newName("x");
  const name = spelled(scope, relation);
  if (!isTable(relation)) return readRelation(relation, alias, sql`${name} ${alias}`);
  const hints = relation.indexes.filter((index) => !index.where).map((index) => ` INDEXED BY ${index.name}`);
  const hint = mayHint && random.chance(0.08) ? optional(random.pick([...hints, ...hints, " NOT INDEXED"])) : "";
  return readRelation(relation, alias, sql`${name} ${alias}${optimizable(hint, " NOT INDEXED")}`);
}

function derived(scope: Scope): From {
  const alias = scope.world.newName("x");
  const width = scope.world.random.int(1, 4);
  const inner = query({ ...scope, nesting: scope.nesting - 1 }, { width, use: "table" });
  return aliased(sql`(${nested(inner.sql)}) ${alias}`, alias, inner.columns, inner.rows);
}

function values(scope: Scope): From {
  const { random } = scope.world;
  const alias = scope.world.newName("x");
  const rows = times(random.int(1, 3), () => sql`(${constant(scope, "integer").sql}, ${constant(scope, "mixed").sql})`);
  const columns = times(2, (index): Column => ({ name: `column${index + 1}`, exact: false, flavor: "integer" }));
  return aliased(sql`(VALUES ${list(rows)}) ${alias}`, alias, columns, rows.length);
}

/** A table-valued function whose argument reads the tables to its left. */
function elements({ world }: Scope, left: From): From {
  const alias = world.newName("x");
  const call = jsonTree(world.random, () => sql`length(${world.random.pick(left.columns).sql})`);
  const columns = ["key", "atom", "type", "fullkey"].map((name): Column => ({ name, exact: false, flavor: "integer" }));
  const from = aliased(sql`${call} ${alias}`, alias, columns, 4);
  return { ...from, starrable: false };
}

function source(scope: Scope, mayHint: boolean): From {
  const { random } = scope.world;
  const fitting = scope.relations.filter((relation) => relation.rows <= scope.budget);
  return choose(
    random,
    [fitting.length > 0 ? 10 : 0, () => named(scope, random.pick(fitting), mayHint && !scope.stored)],
    [scope.nesting > 0 ? 3.5 : 0, () => derived(scope)],
    [0.2, () => values(scope)],
  );
}

/** A column of a FROM clause, often one that leads an index. */
export function joinKey({ world: { random } }: Scope, from: From): Expr {
  return from.paths.length > 0 && random.chance(0.4) ? random.pick(from.paths).keys[0] : key(random, from.columns);
}

export function link(scope: Scope, left: Expr, right: Expr): Sql {
  const { random } = scope.world;
  return comparison(scope, left.sql, right.sql, random.chance(0.75) ? "=" : undefined);
}

/** Conditions on the leading keys of an index. */
export function seekTerms(scope: Scope, { keys, where }: Path): Sql[] {
  const { random } = scope.world;
  const used = keys.slice(0, random.pick([1, 1, 2, 2, 3]));
  const equal = (each: Expr) =>
    comparison(scope, each.sql, constant(scope, each.flavor).sql, random.pick(["=", "=", "IS"]));
  const terms =
    used.length > 1 && random.chance(0.15)
      ? [rowTest(scope, used)]
      : used.map((each, index) =>
          index < used.length - 1 && random.chance(0.6) ? equal(each) : restriction(scope, each),
        );
  return where !== undefined && random.chance(0.8) ? [where, ...terms] : terms;
}

function joined(scope: Scope, left: From, kind: string, right: From, mayMerge = true): From {
  const { random } = scope.world;
  const columns = [...left.columns, ...right.columns];
  const rows = Math.max(left.rows * right.rows, left.rows + right.rows);
  const inner = { ...scope, columns, budget: scope.budget / rows };
  const shared = [...new Set(left.names)].filter((name) => right.names.includes(name));
  const operator = shrinkable(kind, "JOIN");
  const term = () =>
    choose(
      random,
      [6, () => link(inner, joinKey(scope, left), joinKey(scope, right))],
      [2, () => condition(inner, 1)],
      [
        0.7,
        () =>
          sql`(${list(
            times(2, () => link(inner, joinKey(scope, left), joinKey(scope, right))),
            " OR ",
          )})`,
      ],
    );
  const on = () => optional(sql` ON ${filterOn(list(times(random.pick([1, 1, 1, 2, 2, 3]), term), " AND "))}`);
  const using = () => list(sample(random, shared, random.pick([1, 1, 2])));
  const isUnambiguous = [left, right].every(({ names }) => new Set(names).size === names.length);
  const merges = mayMerge && shared.length > 0 && isUnambiguous ? 1 : 0;
  const [text, merged] = choose<[Sql, boolean]>(
    random,
    [10, () => [sql`${left.sql} ${operator} ${right.sql}${on()}`, false]],
    [1, () => [sql`${left.sql}, ${right.sql}`, false]],
    [merges * 2, () => [sql`${left.sql} ${operator} ${right.sql} USING (${using()})`, false]],
    [merges * 0.7, () => [sql`${left.sql} NATURAL ${operator} ${right.sql}`, true]],
  );
  const unqualified = (name: string): Expr => ({ sql: name, exact: false, flavor: "mixed" });
  return {
    sql: shrinkable(text, left.sql, right.sql),
    columns,
    merged: merged ? shared.map(unqualified) : [],
    names: [...left.names, ...right.names.filter((name) => !merged || !shared.includes(name))],
    identity: left.identity && right.identity && [...left.identity, ...right.identity],
    paths: [...left.paths, ...right.paths],
    rows,
    starrable: left.starrable && right.starrable,
  };
}

export function fromClause(scope: Scope, count = scope.world.random.pick([1, 1, 1, 1, 2, 2, 2, 3, 3, 4])): From {
  const { random } = scope.world;
  let from = source(scope, true);
  for (let placed = 1; placed < count && scope.budget / from.rows >= 3; placed++) {
    const rest = { ...scope, budget: scope.budget / from.rows };
    const kind = random.pick(JOINS);
    // SQLite finds "no query solution" for some indexes on the right of a RIGHT or FULL JOIN.
    let right = source(rest, !/RIGHT|FULL/.test(kind));
    if (count - placed >= 2 && !scope.stored && random.chance(0.3)) {
      const innerKind = random.pick(JOINS);
      const last = source({ ...rest, budget: rest.budget / right.rows }, false);
      // In parentheses, SQLite may convert what a FULL JOIN merges to the left side's affinity.
      const group = joined(rest, right, innerKind, last, innerKind !== "FULL JOIN");
      right = { ...group, sql: sql`(${group.sql})` };
      placed++;
    } else if (!/RIGHT|FULL/.test(kind) && random.chance(0.04)) {
      right = elements(scope, from);
    }
    from = joined(scope, from, kind, right);
  }
  return from;
}

/** A WHERE condition that leans to what a planner can use: index keys, and links to other tables and queries. */
export function rowFilter(scope: Scope, from: From, path: Path | undefined): Sql {
  const { random } = scope.world;
  const seek = () => list(seekTerms(scope, random.pick(from.paths)), " AND ");
  const indexed = path === undefined ? 0 : 1;
  const terms = times(random.pick([1, 1, 1, 1, 2, 2, 3]), () =>
    choose(
      random,
      [6, () => condition(scope)],
      [indexed * 3, () => list(seekTerms(scope, path as Path), " AND ")],
      [indexed, () => sql`(${list(times(random.int(2, 3), seek), " OR ")})`],
      [from.paths.length > 2 ? 1 : 0.3, () => link(scope, joinKey(scope, from), joinKey(scope, from))],
      [scope.outer.length > 0 ? 10 : 0, () => link(scope, joinKey(scope, from), random.pick(scope.outer))],
    ),
  );
  return list(terms, " AND ");
}
