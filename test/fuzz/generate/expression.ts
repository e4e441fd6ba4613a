import type { Random } from "../../support/random.ts";
import type { Value } from "../case.ts";
import { type Sql, shrinkable, sql } from "../sql.ts";
import { condition } from "./condition.ts";
import { choose, times } from "./dice.ts";
import { libraryCall } from "./functions.ts";
import type { Expr, Scope } from "./model.ts";
import { scalarSubquery } from "./subquery.ts";
import { bindable, COLLATIONS, type Flavor, literal, randomValue } from "./values.ts";

/** Each `#` is an operand. None of these can fail, for SQL does not say on which rows an expression is computed. */
const FORMS: [Flavor, string[]][] = [
  ["integer", ["(# + #)", "(# - #)", "(# * #)", "(# / #)", "(# % #)", "(# & #)", "(# | #)", "(# << #)", "(# >> #)"]],
  ["integer", ["(- #)", "(~#)", "length(#)", "instr(#, #)", "sign(#)", "unicode(#)", "octet_length(#)"]],
  ["integer", ["CAST(# AS INTEGER)", "CAST(# AS NUMERIC)", "(# + 1)", "abs(# % 100)"]],
  ["real", ["CAST(# AS REAL)", "round(#)", "(# * 1.0)", "(# / 2.0)"]],
  ["text", ["(# || #)", "lower(#)", "upper(#)", "trim(#)", "substr(#, 2)", "substr(#, -2, 1)", "replace(#, 'a', 'b')"]],
  ["text", ["CAST(# AS TEXT)", "typeof(#)", "quote(#)", "hex(#)", "concat(#, #)", "concat_ws('-', #, #)"]],
  ["text", ["ltrim(#, #)", "rtrim(#, #)", "replace(#, #, #)", "substr(# || '', # % 5, # % 5)", "unistr_quote(#)"]],
  ["mixed", ["coalesce(#, #)", "ifnull(#, #)", "nullif(#, #)", "coalesce(#, #, #)", "min(#, #)", "max(#, #, #)"]],
  [
    "mixed",
    ["(+#)", "CAST(# AS BLOB)", "likely(#)", "if(#, #)", "CASE # WHEN # THEN # ELSE # END", "CASE # WHEN # THEN # END"],
  ],
];

/** What indexes, groups and sorts have in common, so that one often serves the other. */
const KEY_FORMS = ["lower(#)", "(# + 1)", "(# % 3)", "(- #)", "(# || '')", "coalesce(#, 0)", "CAST(# AS TEXT)", "(+#)"];

function fill(form: string, operands: readonly Sql[]): Sql {
  return { parts: form.split("#").flatMap((text, index) => (index === 0 ? [text] : [operands[index - 1], text])) };
}

export function folded(expr: Expr): Expr {
  return { sql: sql`fold(${expr.sql})`, exact: true, flavor: expr.flavor };
}

export function exactly(expr: Expr): Expr {
  return expr.exact ? expr : folded(expr);
}

export function collated(expr: Expr, collation: string): Expr {
  return { sql: shrinkable(sql`${expr.sql} COLLATE ${collation}`, expr.sql), exact: false, flavor: expr.flavor };
}

/** A literal, or a parameter that gets a new value each time the statement runs. */
export function constantFrom({ world, parameters }: Scope, make: () => Value): Sql {
  const text = literal(make());
  if (parameters === undefined || !world.random.chance(0.3)) return text;
  return `:p${parameters.push(() => bindable(make()))}`;
}

export function constant(scope: Scope, flavor: Flavor): Expr {
  const { random, spread } = scope.world;
  return { sql: constantFrom(scope, () => randomValue(random, flavor, spread)), exact: false, flavor };
}

export function column(scope: Scope): Expr {
  const { random } = scope.world;
  if (scope.outer.length > 0 && (scope.columns.length === 0 || random.chance(0.1))) return random.pick(scope.outer);
  return scope.columns.length > 0 ? random.pick(scope.columns) : constant(scope, "mixed");
}

/** Picks a way to make a key of a column. A key is never a constant, which ORDER BY would take for a position. */
export function keyMaker(random: Random): (base: Expr) => Expr {
  const form = random.pick(KEY_FORMS);
  const collation = random.pick(COLLATIONS);
  return choose<(base: Expr) => Expr>(
    random,
    [8, () => (base) => base],
    [1, () => (base) => collated(base, collation)],
    [1.5, () => (base) => ({ sql: fill(form, [base.sql]), exact: false, flavor: base.flavor })],
  );
}

export function key(random: Random, columns: readonly Expr[]): Expr {
  return keyMaker(random)(random.pick(columns));
}

export function expression(scope: Scope, depth = 2): Expr {
  const { random } = scope.world;
  if (depth <= 0) return random.chance(0.75) ? column(scope) : constant(scope, "mixed");
  const operand = () => expression(scope, depth - random.int(1, 2));
  const composed = (flavor: Flavor, whole: Sql, operands: Sql[]): Expr => ({
    sql: shrinkable(whole, "1", ...operands),
    exact: false,
    flavor,
  });
  const applied = () => {
    const [flavor, forms] = random.pick(FORMS);
    const form = random.pick(forms);
    const operands = times(form.split("#").length - 1, () => operand().sql);
    return composed(flavor, fill(form, operands), operands);
  };
  const called = () => composed(...libraryCall(random, () => operand().sql), []);
  const branched = () => {
    const [test, yes, no] = [condition(scope, depth - 1), operand().sql, operand().sql];
    const form = random.pick(["iif(#, #, #)", "CASE WHEN # THEN # ELSE # END"]);
    return composed("mixed", fill(form, [test, yes, no]), [yes, no, test]);
  };
  return choose(
    random,
    [4, () => expression(scope, 0)],
    [6, applied],
    [1.5, called],
    [1, branched],
    [1, () => composed("integer", condition(scope, depth - 1), [])],
    [0.7, () => collated(operand(), random.pick(COLLATIONS))],
    [scope.nesting > 0 ? 1.2 : 0, () => scalarSubquery(scope)],
  );
}
