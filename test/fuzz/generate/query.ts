import { filterOn, list, nested, optimizable, optional, type Sql, shrinkable, sql, tuple } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import { constant, expression, folded } from "./expression.ts";
import { joinKey, link, readRelation } from "./from.ts";
import { type Column, type Expr, type Relation, reference, type Scope, type Traits } from "./model.ts";
import {
  limitClause,
  type Query,
  type Request,
  resultColumns,
  resultList,
  select,
  selectCore,
  sortedColumns,
  sortTerms,
} from "./select.ts";

const SET_OPERATORS = ["UNION ALL", "UNION ALL", "UNION ALL", "UNION", "UNION", "INTERSECT", "EXCEPT"];

function withoutAffinity(expr: Expr): Expr {
  return { sql: sql`+${expr.sql}`, exact: false, flavor: expr.flavor };
}

function compound(scope: Scope, request: Request): Query {
  const { random } = scope.world;
  const { width, use } = request;
  const cores = times(random.pick([2, 2, 2, 3, 4]), () => selectCore(scope, { width, use: "table" }));
  const operators = cores.slice(1).map(() => random.pick(SET_OPERATORS));
  // SQLite halves a UNION of four parts, and takes the collations of the second half from that half alone.
  if (operators.length === 3 && operators.every((operator) => operator === "UNION")) operators[0] = "UNION ALL";
  const limited = random.chance(0.2);
  const chosen = limited || operators.some((operator) => operator !== "UNION ALL");
  const traits = times(width, (index): Traits => {
    const first = cores[0].outputs[index];
    const isUniform = cores.every(({ outputs }) => first.declared && outputs[index].declared === first.declared);
    return isUniform ? first : { exact: false, flavor: first.flavor };
  });
  const columns = resultColumns(scope, traits, chosen);
  // Where the parts of a compound subquery differ in affinity, SQLite's documentation lets any of them decide.
  const adapt = (output: Expr, index: number) => {
    if (use === "set" && columns[index].representative) return folded(output);
    // Behind a plus sign a column keeps its collation, but SQLite cannot take it to be sorted already.
    if (use === "result") return { ...output, sql: optimizable(output.sql, withoutAffinity(output).sql) };
    return traits[index].declared ? output : withoutAffinity(output);
  };
  const parts = cores.map(({ outputs, clauses }) => sql`SELECT ${resultList(outputs.map(adapt), columns)}${clauses}`);
  const rest = operators.map((operator, index) => optional(sql` ${operator} ${parts[index + 1]}`));
  const body = shrinkable(tuple([parts[0], ...rest], ""), ...parts);
  const rows = cores.reduce((sum, core) => sum + core.rows, 0);
  if (!limited && !random.chance(use === "result" ? 0.5 : 0.1)) return { sql: body, columns, rows };
  const sortedBy = sortedColumns(scope, width, limited);
  const order = sortTerms(
    scope,
    sortedBy.map((index) => String(index + 1)),
  );
  return { sql: sql`${body} ORDER BY ${order}${limited ? limitClause(scope, use) : ""}`, columns, rows, sortedBy };
}

interface CommonTable {
  readonly relation: Relation;
  readonly definition: Sql;
}

function ordinaryTable(scope: Scope): CommonTable {
  const { random } = scope.world;
  const name = scope.world.newName("w");
  const inner = query({ ...scope, budget: Math.sqrt(scope.budget) * 2 }, { width: random.int(1, 4), use: "table" });
  const hint = optional(random.pick(["", "", "MATERIALIZED ", "NOT MATERIALIZED "]));
  return {
    relation: { name, columns: inner.columns, rows: inner.rows },
    definition: sql`${name} AS ${hint}(${nested(inner.sql)})`,
  };
}

/** Column `a` counts the steps, which ends the recursion. */
function recursiveTable(scope: Scope): CommonTable {
  const { world } = scope;
  const { random } = world;
  const name = world.newName("w");
  const columns: Column[] = [
    { name: "a", exact: true, flavor: "integer" },
    { name: "b", exact: false, flavor: "mixed" },
  ];
  const own = columns.map((column) => reference(`${name}.`, column));
  const small = scope.relations.filter((relation) => relation.rows <= 12);
  const other = small.length > 0 && random.chance(0.5) ? random.pick(small) : undefined;
  const alias = world.newName("x");
  const joined = other && readRelation(other, alias, `${other.name} ${alias}`);
  const inner: Scope = { ...scope, columns: [...own, ...(joined?.columns ?? [])], nesting: 0 };
  const operator = random.pick(["UNION", "UNION ALL"]);
  const carried = (expr: Expr) => (operator === "UNION" ? folded(expr) : withoutAffinity(expr)).sql;
  const seeds = list(
    times(random.int(1, 2), () => sql`SELECT 0, ${carried(constant(scope, "integer"))}`),
    " UNION ALL ",
  );
  const join = joined
    ? sql` JOIN ${joined.sql} ON ${filterOn(link(inner, random.pick(own), joinKey(inner, joined)))}`
    : "";
  const filter = random.chance(0.3) ? optional(sql` AND ${filterOn(condition(inner, 1))}`) : "";
  const step = sql`SELECT ${name}.a + 1, ${carried(expression(inner, 1))} FROM ${name}${join}`;
  const order = random.chance(0.3) ? optional(` ORDER BY 1${random.pick(["", " DESC"])}`) : "";
  return {
    relation: { name, columns, rows: other ? other.rows ** 2 : 10 },
    definition: sql`${name}(a, b) AS (${seeds} ${operator} ${step} WHERE ${name}.a < ${other ? 2 : 4}${filter}${order})`,
  };
}

function withCommonTables(outerScope: Scope, request: Request): Query {
  const { random } = outerScope.world;
  let scope = { ...outerScope, nesting: outerScope.nesting - 1 };
  const definitions = times(random.pick([1, 1, 2]), () => {
    const { relation, definition } = random.chance(0.3) ? recursiveTable(scope) : ordinaryTable(scope);
    scope = { ...scope, relations: [...scope.relations, ...times(scope.relations.length, () => relation)] };
    return definition;
  });
  const body = random.chance(0.15) ? compound(scope, request) : select(scope, request);
  return { ...body, sql: sql`${optional(sql`WITH RECURSIVE ${list(definitions)} `)}${body.sql}` };
}

export function query(scope: Scope, request: Request): Query {
  return choose(
    scope.world.random,
    [10, () => select(scope, request)],
    [1.5, () => compound(scope, request)],
    [scope.nesting > 0 ? 1.5 : 0, () => withCommonTables(scope, request)],
  );
}
