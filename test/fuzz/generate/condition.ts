import { list, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { choose, times } from "./dice.ts";
import { collated, column, constant, constantFrom, expression, keyMaker } from "./expression.ts";
import type { Expr, Scope } from "./model.ts";
import { existsTest, membershipTest } from "./subquery.ts";
import { COLLATIONS, randomPattern } from "./values.ts";

const COMPARISONS = [
  "=",
  "=",
  "=",
  "=",
  "<",
  "<=",
  ">",
  ">=",
  "<",
  ">",
  "!=",
  "IS",
  "IS",
  "IS NOT",
  "IS DISTINCT FROM",
];
const NULL_TESTS = [
  "IS NULL",
  "IS NOT NULL",
  "IS NOT NULL",
  "NOTNULL",
  "IS TRUE",
  "IS NOT TRUE",
  "IS FALSE",
  "IS NOT FALSE",
];

function subject(scope: Scope, depth: number): Expr {
  const { random } = scope.world;
  return depth > 0 && random.chance(0.2) ? expression(scope, depth) : keyMaker(random)(column(scope));
}

/** Something to compare with `left`. */
function counterpart(scope: Scope, left: Expr): Sql {
  const { random } = scope.world;
  return choose(
    random,
    [10, () => constant(scope, left.flavor)],
    [3, () => column(scope)],
    [1.5, () => expression(scope, 1)],
    [0.5, () => collated(constant(scope, left.flavor), random.pick(COLLATIONS))],
  ).sql;
}

export function comparison(scope: Scope, left: Sql, right: Sql, operator = scope.world.random.pick(COMPARISONS)): Sql {
  return scope.world.random.chance(0.8) ? sql`(${left} ${operator} ${right})` : sql`(${right} ${operator} ${left})`;
}

function patternTest(scope: Scope, left: Expr, not: string): Sql {
  const { random } = scope.world;
  // A table's definition must not depend on a PRAGMA.
  const isSetting = scope.world.caseSensitiveLike && scope.relations.length === 0;
  const operator = isSetting ? "GLOB" : random.pick(["LIKE", "LIKE", "GLOB"]);
  const pattern = constantFrom(scope, () => randomPattern(random, operator));
  const escaping = operator === "LIKE" && random.chance(0.2) ? " ESCAPE '\\'" : "";
  return sql`(${left.sql} ${not}${operator} ${pattern}${escaping})`;
}

/** A test of one operand, of the kinds that an index can serve. */
export function restriction(scope: Scope, left: Expr): Sql {
  const { random } = scope.world;
  const other = () => counterpart(scope, left);
  const not = random.chance(0.2) ? "NOT " : "";
  return choose(
    random,
    [10, () => comparison(scope, left.sql, other())],
    [2, () => sql`(${left.sql} ${not}BETWEEN ${other()} AND ${other()})`],
    [3, () => sql`(${left.sql} ${not}IN (${list(times(random.int(1, 5), other))}))`],
    [2, () => sql`(${left.sql} ${random.pick(NULL_TESTS)})`],
    [left.flavor === "text" ? 4 : 0.7, () => patternTest(scope, left, not)],
    [
      1,
      () =>
        sql`(${list(
          times(random.int(2, 3), () => comparison(scope, left.sql, other(), "=")),
          " OR ",
        )})`,
    ],
    [scope.nesting > 0 ? 2 : 0, () => membershipTest(scope, [left], not)],
  );
}

export function rowTest(scope: Scope, left: readonly Expr[]): Sql {
  const { random } = scope.world;
  const row = sql`(${tuple(left.map((each) => each.sql))})`;
  const other = () => sql`(${tuple(left.map((each) => counterpart(scope, each)))})`;
  const constants = () => sql`(${tuple(left.map((each) => constant(scope, each.flavor).sql))})`;
  const not = random.chance(0.3) ? "NOT " : "";
  return choose(
    random,
    [4, () => comparison(scope, row, other())],
    [1, () => sql`(${row} ${not}BETWEEN ${other()} AND ${other()})`],
    [scope.nesting > 0 ? 1 : 0, () => sql`(${row} ${not}IN (VALUES ${list(times(random.int(1, 4), constants))}))`],
    [scope.nesting > 0 ? 3 : 0, () => membershipTest(scope, left, not)],
  );
}

export function condition(scope: Scope, depth = 2): Sql {
  const { random } = scope.world;
  const joined = (separator: string) =>
    sql`(${list(
      times(random.int(2, 3), () => condition(scope, depth - random.int(1, 2))),
      separator,
    )})`;
  const negated = () => {
    const inner = condition(scope, depth - 1);
    return shrinkable(random.chance(0.7) ? sql`(NOT ${inner})` : sql`(${inner} ${random.pick(NULL_TESTS)})`, inner);
  };
  const deeper = depth > 0 ? 1 : 0;
  const whole = choose(
    random,
    [12, () => restriction(scope, subject(scope, depth))],
    [
      deeper,
      () =>
        rowTest(
          scope,
          times(random.int(2, 3), () => subject(scope, 0)),
        ),
    ],
    [deeper * 1.5, () => joined(" AND ")],
    [deeper * 3, () => joined(" OR ")],
    [deeper, negated],
    [deeper * 0.5, () => sql`(${expression(scope, depth - 1).sql})`],
    [scope.nesting > 0 ? 1.5 : 0, () => existsTest(scope)],
  );
  return shrinkable(whole, "1", "0");
}
