import { filterOn, list, optimizable, optional, type Sql, shrinkable, sortedOn, sql, tuple } from "../sql.ts";
import { aggregate, direction } from "./aggregate.ts";
import { condition } from "./condition.ts";
import { choose, sample, times } from "./dice.ts";
import { constantFrom, exactly, expression, key } from "./expression.ts";
import { type From, fromClause, type Path, rowFilter } from "./from.ts";
import type { Column, Expr, Scope } from "./model.ts";
import { windowCall, windowClause } from "./window.ts";

export interface Request {
  readonly width: number;
  /**
   * - `result`: the statement's answer, and `table`: a FROM subquery. Their readers allow for representatives.
   * - `set`: the right side of IN. `value`: at most one row. `sequence`: rows in one order, and few of them.
   */
  readonly use: "result" | "table" | "set" | "value" | "sequence";
}

export interface Query {
  readonly sql: Sql;
  readonly columns: Column[];
  readonly rows: number;
  readonly sortedBy?: number[];
}

/** A SELECT before its result columns are written. */
export interface Core {
  readonly outputs: Expr[];
  /** From FROM to WINDOW. */
  readonly clauses: Sql;
  readonly rows: number;
  /** What else an ORDER BY may use. */
  readonly sortable: readonly Expr[];
  readonly isOneRow: boolean;
}

export const COLUMN_NAMES = ["a", "b", "c", "d", "e", "f"];

function plainOutputs(scope: Scope, from: From, path: Path | undefined, width: number): Expr[] {
  const { random } = scope.world;
  const leading = path !== undefined && random.chance(0.45) ? path.keys.slice(random.pick([0, 0, 0, 1])) : [];
  const windows = random.chance(0.15) ? 8 : 0;
  const output = () =>
    choose(
      random,
      [6, () => random.pick(from.columns)],
      [from.merged?.length ? 4 : 0, () => random.pick(from.merged ?? [])],
      [3, () => expression(scope)],
      [windows, () => windowCall(scope, from.identity)],
    );
  return times(width, (index) => leading[index] ?? output());
}

/** SQLite's IN converts a group's whole REAL key where it lies, and then returns it as an INTEGER. */
function copiedIfReal(expr: Expr): Expr {
  return expr.declared?.startsWith("REAL")
    ? { ...expr, sql: sql`CAST(${expr.sql} AS REAL)`, declared: undefined }
    : expr;
}

function groupedCore(scope: Scope, from: From, path: Path | undefined, width: number, clauses: Sql): Core {
  const { random } = scope.world;
  const count = random.pick([0, 0, 1, 1, 1, 2, 3]);
  const keys = path && random.chance(0.4) ? path.keys.slice(0, count) : times(count, () => key(random, from.columns));
  const visible = keys.map(exactly);
  const first = aggregate(scope);
  const columns = [...visible, first, ...times(random.int(0, 2), () => aggregate(scope))];
  const groups: Scope = { ...scope, columns: columns.map(copiedIfReal), outer: [], nesting: 0 };
  const windows: Sql[] = [];
  const output = () =>
    choose(
      random,
      [6, () => random.pick(columns)],
      [1.5, () => expression(groups, 1)],
      [keys.length > 0 ? 0.7 : 0, () => windowCall({ ...groups, windows }, keys)],
    );
  const leading = keys.length === 0 ? [first] : random.chance(0.6) ? visible : [];
  const groupBy = keys.length > 0 ? sql` GROUP BY ${tuple(keys.map((each) => each.sql))}` : "";
  const having = random.chance(0.25) ? optional(sql` HAVING ${filterOn(condition(groups, 1))}`) : "";
  const outputs = times(width, (index) => leading[index] ?? output());
  return {
    outputs,
    clauses: sql`${clauses}${groupBy}${having}${windowClause(windows)}`,
    rows: from.rows,
    sortable: [...keys, first],
    isOneRow: keys.length === 0,
  };
}

export function selectCore(outerScope: Scope, { width, use }: Request): Core {
  const { random } = outerScope.world;
  const from = fromClause(outerScope, use === "result" || random.chance(0.3) ? undefined : 1);
  const scope = { ...outerScope, columns: from.columns, budget: outerScope.budget / from.rows };
  const path = from.paths.length > 0 ? random.pick(from.paths) : undefined;
  const isFiltered = random.chance(use === "table" && scope.outer.length === 0 ? 0.4 : 0.7);
  // Without a WHERE, SQLite answers IN from an index, even under NOT INDEXED.
  const all = optimizable("", " WHERE 1");
  const where = isFiltered ? shrinkable(sql` WHERE ${filterOn(rowFilter(scope, from, path))}`, all) : all;
  const clauses = sql` FROM ${from.sql}${where}`;
  if (random.chance(use === "value" ? 0.6 : 0.25)) return groupedCore(scope, from, path, width, clauses);
  const windows: Sql[] = [];
  const outputs = plainOutputs({ ...scope, windows }, from, path, width);
  return {
    outputs,
    clauses: sql`${clauses}${windowClause(windows)}`,
    rows: from.rows,
    sortable: from.columns,
    isOneRow: false,
  };
}

/** `chosen`: the query picks among rows that compare equal, by DISTINCT, a set operator or LIMIT. */
export function resultColumns({ world }: Scope, outputs: readonly Omit<Expr, "sql">[], chosen: boolean): Column[] {
  return outputs.map(({ exact, flavor, declared }, index) => {
    const representative = chosen && !exact;
    // NATURAL would read a representative without `fold`, so it gets a name that nothing shares.
    return { name: representative ? world.newName("r") : COLUMN_NAMES[index], exact, flavor, declared, representative };
  });
}

export function resultList(outputs: readonly Expr[], columns: readonly Column[]): Sql {
  return tuple(outputs.map((output, index) => sql`${shrinkable(output.sql, "NULL")} AS ${columns[index].name}`));
}

export function limitClause(scope: Scope, use: Request["use"]): Sql {
  const { random } = scope.world;
  const count = () => BigInt(random.pick(use === "sequence" ? [1, 3, 6] : [0, 1, 1, 2, 3, 5, 10, 40, -1]));
  const offset = random.chance(0.3)
    ? optional(sql` OFFSET ${constantFrom(scope, () => BigInt(random.int(0, 4)))}`)
    : "";
  return use === "value" ? sql` LIMIT 1${offset}` : optional(sql` LIMIT ${constantFrom(scope, count)}${offset}`);
}

/** Under a LIMIT it is every column, so that rows which tie are alike. */
export function sortedColumns({ world: { random } }: Scope, width: number, limited: boolean): number[] {
  const all = times(width, (index) => index);
  const count = limited ? width : random.int(1, width);
  return random.chance(0.65) ? all.slice(0, count) : sample(random, all, count);
}

export function sortTerms({ world: { random } }: Scope, terms: readonly Sql[]): Sql {
  const shared = random.chance(0.5) ? random.pick(["", " DESC"]) : undefined;
  return tuple(terms.map((term) => sql`${term}${shared ?? direction(random)}`));
}

export function select(scope: Scope, request: Request): Query {
  const { random } = scope.world;
  const { use, width } = request;
  const core = selectCore(scope, request);
  const limited = use === "sequence" || (use === "value" ? !core.isOneRow : random.chance(0.2));
  // Under EXISTS, SQLite drops a DISTINCT although an OFFSET depends on it.
  const distinct = random.chance(0.15) && !(use === "set" && limited);
  const chosen = distinct || limited;
  const outputs = chosen && use !== "result" && use !== "table" ? core.outputs.map(exactly) : core.outputs;
  const columns = resultColumns(scope, outputs, chosen);
  const body = sql`SELECT ${distinct ? optional("DISTINCT ") : ""}${resultList(outputs, columns)}${core.clauses}`;
  if (!limited && !random.chance(use === "result" ? 0.5 : 0.1)) return { sql: body, columns, rows: core.rows };

  const sortedBy = sortedColumns(scope, width, limited);
  const hidden = limited && !distinct && !core.isOneRow && random.chance(0.3) ? [key(random, core.sortable).sql] : [];
  const order = sortTerms(scope, [...hidden, ...sortedBy.map((index) => String(index + 1))]);
  const text = sql`${body} ORDER BY ${sortedOn(order)}${limited ? limitClause(scope, use) : ""}`;
  return { sql: use === "table" || use === "set" ? shrinkable(text, body) : text, columns, rows: core.rows, sortedBy };
}

export function selectStar(outerScope: Scope): Query {
  const from = fromClause(outerScope, outerScope.world.random.int(1, 3));
  const scope = { ...outerScope, columns: from.columns, budget: outerScope.budget / from.rows };
  const where = optional(sql` WHERE ${filterOn(list([condition(scope, 1)]))}`);
  const text = sql`SELECT ${from.starrable ? "*" : "count(*)"} FROM ${from.sql}${scope.world.random.chance(0.5) ? where : ""}`;
  return { sql: text, columns: [], rows: from.rows };
}
