import type { Random } from "../../support/random.ts";
import { filterOn, optional, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import { exactly, expression, key } from "./expression.ts";
import type { Expr, Scope } from "./model.ts";

export function direction(random: Random): Sql {
  const nulls = random.chance(0.15) ? random.pick([" NULLS FIRST", " NULLS LAST"]) : "";
  return optional(random.pick(["", "", " DESC"]) + nulls);
}

/** An aggregate of none but an outer query's columns would belong to that query. */
export function ownRows(scope: Scope): Scope {
  return { ...scope, outer: [], nesting: 0 };
}

export function argument(scope: Scope): Expr {
  return scope.world.random.chance(0.75) ? key(scope.world.random, scope.columns) : expression(scope, 1);
}

/** Small multiples of a quarter add up exactly, in whatever order. */
export function summand(scope: Scope): Sql {
  const { sql: value } = argument(scope);
  return choose(
    scope.world.random,
    [3, () => sql`CAST(${value} AS INTEGER) % 1000`],
    [1, () => sql`${value} % 1000 / 4.0`],
    [1, () => sql`length(${value})`],
  );
}

export function filterClause(scope: Scope): Sql {
  return scope.world.random.chance(0.15) ? optional(sql` FILTER (WHERE ${filterOn(condition(scope, 1))})`) : "";
}

function concatenation(scope: Scope): Sql {
  const { random } = scope.world;
  const { sql: value } = exactly(key(random, scope.columns));
  const last = sql`${value}${direction(random)}`;
  const order = () =>
    tuple([...times(random.int(0, 2), () => sql`${key(random, scope.columns).sql}${direction(random)}`), last]);
  return choose(
    random,
    [2, () => sql`group_concat(${value} ORDER BY ${order()})`],
    [1, () => sql`string_agg(${value}, '|' ORDER BY ${order()})`],
    [1, () => sql`group_concat(DISTINCT ${value} ORDER BY ${last})`],
    [1, () => sql`json_group_array(quote(${value}) ORDER BY ${order()})`],
  );
}

export function aggregate(outerScope: Scope): Expr {
  const scope = ownRows(outerScope);
  const { random } = scope.world;
  const distinct = random.chance(0.2) ? optional("DISTINCT ") : "";
  const counted = (call: Sql): Expr => ({
    sql: shrinkable(sql`${call}${filterClause(scope)}`, "count(*)"),
    exact: true,
    flavor: "integer",
  });
  const extreme = () => {
    const { sql: value, exact, flavor } = argument(scope);
    return exactly({
      sql: sql`${random.pick(["min", "max"])}(${distinct}${value})${filterClause(scope)}`,
      exact,
      flavor,
    });
  };
  return choose(
    random,
    [2, () => counted("count(*)")],
    [2, () => counted(sql`count(${distinct}${argument(scope).sql})`)],
    [3, () => counted(sql`${random.pick(["sum", "sum", "total", "avg"])}(${distinct}${summand(scope)})`)],
    [0.4, () => counted(sql`median(${distinct}${summand(scope)})`)],
    [0.4, () => counted(sql`percentile_${random.pick(["cont", "disc"])}(${summand(scope)}, ${random.int(0, 4) / 4})`)],
    [4, extreme],
    [1.5, () => ({ ...counted(concatenation(scope)), exact: false, flavor: "text" })],
  );
}
