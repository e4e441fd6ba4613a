import { list, optional, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { argument, direction, filterClause, ownRows, summand } from "./aggregate.ts";
import { choose, times } from "./dice.ts";
import { constant, exactly, key } from "./expression.ts";
import type { Expr, Scope } from "./model.ts";

const EXCLUSIONS = [" EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES", " EXCLUDE NO OTHERS"];

/** `step` is the unit of RANGE offsets, if the window has the one key that they need. */
function frame({ world, budget }: Scope, units: readonly string[], step: number | undefined): Sql {
  const { random } = world;
  const unit = random.pick(units);
  const offset = () =>
    unit === "RANGE" ? random.pick([0, 1, 2, 3, 10]) * (step ?? 1) : random.pick([0, 1, 1, 2, 3, 20]);
  const bounds = [
    () => "UNBOUNDED PRECEDING",
    () => `${offset()} PRECEDING`,
    () => "CURRENT ROW",
    () => `${offset()} FOLLOWING`,
    () => "UNBOUNDED FOLLOWING",
  ].filter((_, index) => index % 2 === 0 || unit !== "RANGE" || step !== undefined);
  const start = random.int(0, bounds.length - 2);
  const end = random.int(Math.max(start, 1), bounds.length - 1);
  const exclusion = random.chance(0.3) ? optional(random.pick(EXCLUSIONS)) : "";
  // With EXCLUDE, both databases go through the frame anew for each row, which takes minutes on the largest joins.
  const isAffordable = !world.large || budget >= 5;
  return optional(sql` ${unit} BETWEEN ${bounds[start]()} AND ${bounds[end]()}${isAffordable ? exclusion : ""}`);
}

/** A key that an offset can be added to without rounding. */
function measurable({ sql: value, flavor }: Expr, step: number): Expr {
  const small = sql`iif(typeof(${value}) IN ('integer', 'real') AND abs(${value} + 0.0) > 1e15, 0, ${value})`;
  return { sql: step === 1 ? small : sql`${value} % 100 / 2.0`, exact: false, flavor };
}

/** The calls whose answer does not depend on the order of rows that tie. */
function peerCall(scope: Scope): Expr {
  const { random } = scope.world;
  const number = (call: Sql): Expr => ({ sql: call, exact: true, flavor: "integer" });
  const extreme = (): Expr => {
    const { sql: value, exact, flavor } = argument(scope);
    return { sql: sql`${random.pick(["min", "max"])}(${value})${filterClause(scope)}`, exact, flavor };
  };
  return choose(
    random,
    [2, () => number(`${random.pick(["rank", "dense_rank", "percent_rank", "cume_dist"])}()`)],
    [2, () => number(sql`count(${random.chance(0.5) ? "*" : argument(scope).sql})${filterClause(scope)}`)],
    [
      3,
      () =>
        number(sql`${random.pick(["sum", "sum", "total", "avg", "median"])}(${summand(scope)})${filterClause(scope)}`),
    ],
    [2, extreme],
  );
}

function positionalCall(scope: Scope): Sql {
  const { random } = scope.world;
  const { sql: value } = argument(scope);
  const shift = random.pick(["lag", "lead"]);
  return choose<Sql>(
    random,
    [2, () => "row_number()"],
    [1, () => `ntile(${random.int(1, 5)})`],
    [1, () => sql`${shift}(${value})`],
    [1, () => sql`${shift}(${value}, ${random.int(0, 3)}, ${constant(scope, "mixed").sql})`],
    [2, () => sql`${random.pick(["first_value", "last_value"])}(${value})`],
    [1, () => sql`nth_value(${value}, ${random.int(1, 4)})`],
    [1, () => sql`group_concat(substr(quote(${value}), 1, 4), '')${filterClause(scope)}`],
  );
}

/** Writes a window in place, or moves all or the front of it to the WINDOW clause. */
function overClause({ world, windows }: Scope, partition: Sql, order: Sql, extent: Sql): Sql {
  const whole = sql`(${partition}${order}${extent})`;
  if (windows === undefined) return sql`OVER ${whole}`;
  const define = (definition: Sql) => {
    const name = world.newName("win");
    windows.push(sql`${name} AS (${definition})`);
    return name;
  };
  const named = choose<Sql>(
    world.random,
    [3, () => whole],
    [1, () => define(sql`${partition}${order}${extent}`)],
    [1, () => sql`(${define(sql`${partition}${order}`)}${extent})`],
    [1, () => sql`(${define(partition)} ${order}${extent})`],
    [1, () => define(sql`${define(partition)} ${order}${extent}`)],
  );
  return sql`OVER ${named === whole ? whole : shrinkable(named, whole)}`;
}

export function windowClause(windows: readonly Sql[]): Sql {
  return windows.length > 0 ? optional(sql` WINDOW ${list(windows)}`) : "";
}

/** Only with an `identity`, which puts the rows in one order, may a call count rows or pick one by its place. */
export function windowCall(outerScope: Scope, identity: readonly Expr[] | undefined): Expr {
  const scope = ownRows(outerScope);
  const { random } = scope.world;
  const keys = (count: number) => times(count, () => key(random, scope.columns));
  const partitionKeys = keys(random.pick([0, 0, 1, 1, 2])).map((each) => each.sql);
  const partition = partitionKeys.length > 0 ? optional(sql`PARTITION BY ${list(partitionKeys)} `) : "";
  const isTotal = identity !== undefined && random.chance(0.55);
  const step = !isTotal && random.chance(0.4) ? random.pick([1, 1, 0.5]) : undefined;
  const leading = step === undefined ? keys(random.pick([0, 1, 1, 1, 2])) : [measurable(keys(1)[0], step)];
  const sortKeys = [...leading, ...(isTotal ? identity : [])];
  const order =
    sortKeys.length > 0 ? sql`ORDER BY ${tuple(sortKeys.map((each) => sql`${each.sql}${direction(random)}`))}` : "";
  const units = isTotal ? ["ROWS", "ROWS", "ROWS", "GROUPS", "RANGE"] : ["GROUPS", "RANGE", "RANGE"];
  const over = overClause(scope, partition, order, random.chance(0.7) ? frame(scope, units, step) : "");
  if (isTotal && random.chance(0.6)) {
    return { sql: shrinkable(sql`${positionalCall(scope)} ${over}`, "1"), exact: false, flavor: "mixed" };
  }
  const call = peerCall(scope);
  return exactly({ ...call, sql: shrinkable(sql`${call.sql} ${over}`, "1") });
}
