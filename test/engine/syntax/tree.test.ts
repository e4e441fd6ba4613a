import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import type { Expr, Statement } from "../../../engine/syntax/ast.ts";
import { parseExpression, parseStatement } from "../../../engine/syntax/parse.ts";
import { someExpr, walkSelect } from "../../../engine/syntax/walk.ts";
import { MIN_INTEGER, WholeReal } from "../../../engine/values/value.ts";
import { Random } from "../../support/random.ts";

function parse<Kind extends Statement["kind"]>(kind: Kind, sql: string) {
  const statement = parseStatement(sql)?.statement;
  expect(statement?.kind).toBe(kind);
  return statement as Extract<Statement, { kind: Kind }>;
}

function bracket(expr: Expr): string {
  const not = "not" in expr && expr.not ? "NOT" : "";
  switch (expr.kind) {
    case "literal":
      return String(expr.value);
    case "unary":
      return `(${expr.operator} ${bracket(expr.operand)})`;
    case "binary":
      return `(${bracket(expr.left)} ${expr.operator} ${bracket(expr.right)})`;
    case "like":
      return `(${bracket(expr.operand)} ${not} ${expr.operator} ${bracket(expr.pattern)})`;
    case "between":
      return `(${bracket(expr.operand)} ${not} BETWEEN ${bracket(expr.low)} AND ${bracket(expr.high)})`;
    case "in":
      return `(${bracket(expr.operand)} ${not} IN (1, 2))`;
    default:
      throw new Error(`unexpected ${expr.kind}`);
  }
}

test("operators group as in SQLite", () => {
  const oracle = new DatabaseSync(":memory:");
  const random = new Random(3);
  const infix =
    "OR,AND,=,<>,IS,IS NOT,IS DISTINCT FROM,IS NOT DISTINCT FROM,LIKE,NOT GLOB,BETWEEN 1 AND,NOT BETWEEN 0 = 0 AND,<,>=,&,|,<<,+,-,*,/,%,||".split(
      ",",
    );
  const prefix = () => (random.chance(0.25) ? random.pick(["NOT", "-", "~", "+"]) : "");
  const postfix = () => (random.chance(0.15) ? random.pick(["ISNULL", "NOT NULL", "IN (1, 2)", "NOT IN (1, 2)"]) : "");
  const operand = () => `${prefix()} ${random.int(0, 3)} ${postfix()}`;
  for (let run = 0; run < 4000; run++) {
    const sql = `${operand()} ${random.pick(infix)} ${operand()} ${random.pick(infix)} ${operand()}`;
    const row = oracle
      .prepare(`SELECT quote(${sql}) AS written, quote(${bracket(parseExpression(sql))}) AS parsed`)
      .get();
    expect(row?.parsed, sql).toBe(row?.written);
  }
});

test.each([
  ["1_000", 1000],
  ["1.0", new WholeReal(1)],
  [".5e1", new WholeReal(5)],
  ["1e999", Infinity],
  ["9007199254740993", 9007199254740993n],
  ["9223372036854775808", new WholeReal(2 ** 63)],
  ["-(9223372036854775808)", MIN_INTEGER],
  ["0xffffffffffffffff", -1],
  ["'it''s'", "it's"],
  ["x'0aFf'", Uint8Array.of(10, 255)],
])("the literal %s has its value", (sql, value) => {
  expect(parseExpression(sql)).toEqual({ kind: "literal", value, start: 0, end: sql.length });
});

test("names are unquoted and know their place", () => {
  expect(parseExpression('[a b] . "c""d".`e`')).toMatchObject({
    schema: { text: "a b", quote: "[", start: 0, end: 5 },
    table: { text: 'c"d', quote: '"', start: 8, end: 14 },
    column: { text: "e", quote: "`", start: 15, end: 18 },
  });
});

test("parameters are numbered as in SQLite", () => {
  expect(parseStatement("SELECT ?, :a, ?4, @b, :a, ?2, ?")?.parameters).toEqual([
    undefined,
    ":a",
    undefined,
    "?4",
    "@b",
    undefined,
  ]);
});

test("a script is read one statement at a time, whatever comes later", () => {
  const script = " ; COMMIT ; -- note\nEND; 'open";
  expect(parseStatement(script)).toMatchObject({ start: 3, end: 11 });
  expect(parseStatement(script, 11)).toMatchObject({ start: 20, end: 24 });
  expect(() => parseStatement(script, 24)).toThrow(
    expect.objectContaining({ message: `unrecognized token: "'open"`, offset: 25 }),
  );
  expect(parseStatement("; /* nothing */ ;")).toBeUndefined();
});

test("a result column keeps its text, and LIMIT with a comma puts the offset first", () => {
  expect(parse("select", "SELECT (1 +  2) /* c */ x LIMIT 3, 4")).toMatchObject({
    cores: [{ columns: [{ text: "(1 +  2) /* c */", alias: { text: "x" } }] }],
    limit: { value: 4 },
    offset: { value: 3 },
  });
});

test.each([
  "create table if not exists main . 'u' ( a ) /* c */ ;",
  "create table u(a int) strict /* c */ ;",
  "create  unique index main.i on t(a) -- c\n;",
  "create view v as select 1 /* c */ ;",
  "create trigger r delete on t begin select 1; end /* c */ ;",
  "create virtual table f using fts5(a , b) ;",
])("the stored text of %s is SQLite's", (sql) => {
  const oracle = new DatabaseSync(":memory:");
  oracle.exec(`CREATE TABLE t(a); ${sql}`);
  const stored = oracle.prepare("SELECT sql FROM sqlite_schema WHERE rowid = 2").get()?.sql;
  expect(parseStatement(sql)?.statement).toHaveProperty("sql", stored);
});

test("declared types and defaults read as SQLite reports them", () => {
  const sql = `CREATE TABLE t(a "x" y, b 'in''t', c [a](1), d integer GENERATED ALWAYS AS (1), e Var Char( 1 ) DEFAULT - 1, f DEFAULT ( 1 /**/ ), g "Text" DEFAULT "q")`;
  const oracle = new DatabaseSync(":memory:");
  oracle.exec(sql);
  const columns = parse("createTable", sql).columns.map(({ type, constraints }) => ({
    type,
    text: constraints.find((constraint) => constraint.kind === "default")?.text ?? null,
  }));
  expect(columns).toEqual(oracle.prepare("SELECT type, dflt_value AS text FROM pragma_table_xinfo('t')").all());
});

test("constraints have their spans, and a new column goes before those of the table", () => {
  const sql =
    "CREATE TABLE t(a CONSTRAINT k REFERENCES p ON UPDATE CASCADE DEFERRABLE INITIALLY DEFERRED NOT NULL , UNIQUE (a))";
  const table = parse("createTable", sql);
  const [key, notNull] = table.columns[0].constraints;
  expect(key).toMatchObject({
    name: { text: "k" },
    onUpdate: "cascade",
    deferred: true,
    start: 17,
    end: notNull.start - 1,
  });
  expect(sql.slice(notNull.start, notNull.end)).toBe("NOT NULL");
  expect(sql.slice(table.addColumnOffset)).toBe(", UNIQUE (a))");
});

test("ALTER TABLE keeps no comment that would swallow the rest of the table", () => {
  expect(parse("alterTable", "ALTER TABLE t ADD CHECK (a) /* kept */ -- /* lost */").action).toHaveProperty(
    "text",
    "CHECK (a) /* kept */",
  );
});

test("UPDATE takes ORDER BY only with LIMIT", () => {
  expect(parse("update", "UPDATE t SET (a, b) = (1, 2) ORDER BY a LIMIT 5")).toMatchObject({
    set: [{ value: { value: 1 } }, { value: { value: 2 } }],
    limit: { value: 5 },
  });
  expect(() => parseStatement("UPDATE t SET a = 1 ORDER BY a")).toThrow("ORDER BY without LIMIT on UPDATE");
});

test("a walk reaches every expression in the order of the text", () => {
  const sql = `WITH c AS (VALUES (1)) SELECT f(2 ORDER BY 3) FILTER (WHERE 4), g() OVER (PARTITION BY 5 ROWS 6 PRECEDING)
    FROM h(7) JOIN ((SELECT 8), t) ON 9 IN (10) WHERE CASE 11 WHEN 12 THEN 13 ELSE 14 END GROUP BY 15 HAVING 16 LIKE 17 ESCAPE 18
    WINDOW w AS (ORDER BY 19) ORDER BY 20 BETWEEN 21 AND 22 LIMIT EXISTS (SELECT 23) OFFSET -24`;
  const seen: unknown[] = [];
  walkSelect(parse("select", sql), { expr: (expr) => expr.kind !== "literal" || seen.push(expr.value) > 0 });
  expect(seen).toEqual(Array.from({ length: 24 }, (_, index) => index + 1));
  expect(
    ["1 + ?", "1 + (SELECT ?)"].map((text) => someExpr(parseExpression(text), (expr) => expr.kind === "parameter")),
  ).toEqual([true, false]);
});
