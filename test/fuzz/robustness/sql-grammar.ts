// Statements that parse, with no regard for types, scopes or sense. `{rule}` expands a rule, `{rule?}` does so at
// times, and `{rule,}` makes a list. A rule's first choice is the one that ends the recursion.
import { Database } from "../../../engine/index.ts";
import type { Random } from "../../support/random.ts";
import { depth, some } from "./mutate.ts";

export const SCHEMA = [
  "CREATE TABLE t(a INTEGER PRIMARY KEY, b TEXT COLLATE NOCASE UNIQUE, c REAL DEFAULT 1)",
  "CREATE TABLE u(a REFERENCES t ON DELETE CASCADE ON UPDATE SET NULL, b, c)",
  "CREATE TABLE w(a, b INT, c BLOB, PRIMARY KEY (b DESC, a)) WITHOUT ROWID",
  "CREATE INDEX i ON u(b, c)",
  "CREATE VIEW v AS SELECT t.a, u.b, count(*) AS c FROM t LEFT JOIN u USING (a) GROUP BY 1",
  `INSERT INTO t VALUES (1, 'x', 0.5), (2, '[1,{"a":2}]', NULL), (3, NULL, -1e308), (9223372036854775806, 'é', 3)`,
  "INSERT INTO u VALUES (1, 1, 'x'), (1, 1.0, x'00ff'), (NULL, 'a', NULL), (2, -9223372036854775808, '2024-02-29')",
  "INSERT INTO w VALUES (1, 1, x''), ('x', 2, 3), (2.5, 2, zeroblob(5000))",
];

const lines = (text: string) => text.trim().split(/\s*(?:\n| \| )\s*/);
const words = (text: string) => text.trim().split(/\s+/);
const namesFrom = (sql: string) => new Database().prepare<string>(sql).pluck().all();
const calls = (type: string) =>
  namesFrom(`SELECT name || '(' || iif(narg < 0, '{argument,}', substr(printf('%.*c', narg + 1, '@'), 2)) || ')'
    FROM pragma_function_list WHERE type = '${type}' AND name GLOB '[a-z]*' AND name NOT GLOB 'random*'`).map((call) =>
    call.replaceAll("@", "{argument}, ").replace(", )", ")"),
  );

const RULES: Record<string, readonly string[]> = {
  number:
    words(`1 0 2 3 -1 -2 10 64 255 1000 65536 0.5 -0.0 1e308 -1e999 1e999 5e-324 55296 1114112 2147483647 -2147483648
    4294967296 9007199254740993 9223372036854775807 -9223372036854775808 9223372036854775808 0xffffffffffffffff`),
  text: lines(String.raw`'x' | '' | ' ' | '1' | '1e5x' | 'é😀' | '%' | '%x_' | '[^a-' | '*[a-z]?' | '\' | '$' | '$.a' | '$[#-1]'
    '[1,2]' | '{"a":{"b":[1]}}' | '2024-02-29 12:00:00.5+01:00' | '0000-01-01' | '9999-12-31 23:59:59' | '12:00' | '+1 month'
    '-1e9 days' | '+9999-11-30 23:59' | 'start of year' | 'weekday 6' | 'unixepoch' | 'auto' | 'localtime' | 'utc' | 'subsec'
    '%s %d %5.2f' | '%*d' | '%.*f' | '%!.*g' | '%,0*d' | '%-*.*s' | '%.*c' | '%#Q%w' | '%99999999999d' | '%.2147483647e' | '%J %j %V %G %s %f'`),
  value: lines(`{number} | {number} | {text} | {text} | NULL | x'' | x'00' | x'ff80c3' | x'4b17610b' | TRUE
    CAST(x'eda080ff' AS TEXT) | char(0, 97) | zeroblob(3000) | printf('%.3000c', 'a')`),
  name: words(`${"a b c ".repeat(15)} x rowid`),
  column: lines(`${"{name} | ".repeat(30)} {table}.{name} | {row}.{name}`),
  row: words("new old excluded q"),
  table: words(`${"t u w ".repeat(6)} v n`),
  fresh: words("n n temp.n m t"),
  type: lines("INTEGER | TEXT | REAL | BLOB | NUMERIC | ANY | INT"),
  collation: words("NOCASE RTRIM BINARY"),
  operator: lines(
    `+ | - | * | / | % | || | << | >> | & | = | = | = | < | >= | <> | IS | IS NOT | AND | AND | OR | LIKE | GLOB | -> | ->>`,
  ),
  comparison: words("= = < >= IS +"),
  argument: lines("{value} | {value} | {column} | {expr}"),
  scalar: calls("s"),
  aggregate: calls("w"),
  expr: lines(`{value} | {column} | {column} | {column} | {column} {operator} {value} | {column} {operator} {column}
    {expr} {operator} {expr} | ({expr} {operator} {expr}) | {scalar} | {scalar} | {scalar} | NOT {expr} | - {expr} | ~{expr}
    CAST({expr} AS {type}) | {expr} COLLATE {collation} | {expr} BETWEEN {argument} AND {argument} | {expr} IN ({argument,})
    {expr} IN ({single}) | ({expr}, {expr}) {comparison} ({expr}, {expr}) | ({column}, {expr}, {column}) IN {table} | ({single})
    ({column}, {column}) IN (VALUES ({expr}, {expr})) | EXISTS ({select}) | {expr} ISNULL | {expr} LIKE {text} ESCAPE {argument}
    CASE {expr?} WHEN {expr} THEN {expr} ELSE {expr} END | {rare}`),
  rare: lines(
    `{value} | {value} | {value} | {value} | {summary} | {summary} | RAISE(IGNORE) | new.{name} | RAISE(FAIL, {expr}) | ({select}) | ({expr,})`,
  ),
  summary: lines(`count(*) | {aggregate} | {aggregate} {filter?} OVER {window} | {aggregate} {filter?} OVER {window}
    group_concat(DISTINCT {expr} ORDER BY {term,}) {filter?} | max({expr}) {filter?}`),
  filter: ["FILTER (WHERE {expr})"],
  window: lines("() | (PARTITION BY {expr} {order?} {frame?}) | (ORDER BY {term} {frame}) | ({order} {frame?})"),
  frame: ["{unit} BETWEEN {start} AND {end} {exclude?}"],
  unit: words("ROWS RANGE GROUPS"),
  start: lines("UNBOUNDED PRECEDING | CURRENT ROW | {number} PRECEDING | {number} PRECEDING | {argument} FOLLOWING"),
  end: lines("UNBOUNDED FOLLOWING | CURRENT ROW | {number} FOLLOWING | {number} FOLLOWING | {argument} PRECEDING"),
  exclude: lines("EXCLUDE TIES | EXCLUDE GROUP | EXCLUDE CURRENT ROW"),
  term: lines("1 | {column} | {column} DESC | {expr} NULLS LAST | {column} COLLATE {collation}"),
  order: ["ORDER BY {term,}"],
  limit: lines("LIMIT 2 | LIMIT 1 OFFSET 1 | LIMIT {number} | LIMIT {value} OFFSET {number}"),
  where: ["WHERE {expr}"],
  group: lines("GROUP BY {term} | GROUP BY {column,} | GROUP BY {expr} HAVING {summary} {operator} {expr}"),
  result: lines("{expr} | {expr} | {expr} AS {name} | {summary} | *"),
  join: lines("JOIN | LEFT JOIN | RIGHT JOIN | FULL JOIN | CROSS JOIN"),
  source:
    lines(`{table} | {table} | {table} | {table} | {table} AS q | ({triple}) AS q | ({triple}) | u INDEXED BY i | ({from})
    (SELECT key a, value b, atom c FROM json_tree({argument}, {text})) | (SELECT value a, 1 b, 2 c FROM generate_series({number,}))`),
  from: lines(`{table} | {source} | {source} | {source} {join} {source} USING (a, b, c) | {source} NATURAL {join} {source}
    {source} {join} (SELECT a x, b y FROM {source}) ON {expr} | {source}, json_each({argument}) | {source}, pragma_table_info({argument})`),
  distinct: ["DISTINCT"],
  tail: ["FROM {from} {where?} {group?}"],
  compound: lines("UNION | UNION ALL | INTERSECT | EXCEPT"),
  single: lines(`SELECT {value} | SELECT {distinct?} {expr} {tail} {order?} {limit?} | SELECT {summary} {tail}
    SELECT {expr} {tail} {compound} SELECT {expr} {tail} | VALUES ({expr})`),
  triple: lines(`SELECT * FROM {table} | SELECT {distinct?} {expr} a, {expr} b, {summary} c {tail} {order?} {limit?}
    SELECT a, {expr} b, c {tail} | SELECT a, b, c {tail} {compound} SELECT {expr}, b, c {tail} {limit?}`),
  with: lines(`WITH n AS (SELECT * FROM t) | WITH n AS MATERIALIZED ({triple}) | WITH {table}(a, b, c) AS ({triple})
    WITH RECURSIVE n(a, b, c) AS ({triple} {compound} SELECT a + 1, {expr}, c FROM n {where?} {order?} LIMIT 20)`),
  select: lines(`{single} | {triple} | SELECT {value} {operator} {value}, {scalar} FROM u | SELECT {scalar} FROM u
    {with?} SELECT {distinct?} {result,} {tail} {order?} {limit?} | {with} SELECT {result,} FROM n {where?}`),
  conflict: words("REPLACE IGNORE FAIL ABORT ROLLBACK"),
  or: ["OR {conflict}"],
  set: lines("{name} = {expr} | ({name}, {name}, {name}) = ({triple}) | ({name}, {name}) = ({expr}, {expr})"),
  upsert: lines(
    "ON CONFLICT DO NOTHING | ON CONFLICT DO UPDATE SET {set} {where?} | ON CONFLICT ({term}) DO UPDATE SET {set}",
  ),
  returning: ["RETURNING {result,}"],
  write: lines(`DELETE FROM {table} {where} | INSERT {or?} INTO {table} VALUES ({number}, {value}, {value}) {upsert?}
    INSERT {or?} INTO {table}(a, b, c) {triple} | INSERT {or?} INTO {table} DEFAULT VALUES
    UPDATE {or?} {table} SET {set,} {where?} | UPDATE {table} SET {set} FROM (SELECT {expr} x {tail}) {where?}`),
  constraint:
    lines(`NOT NULL | UNIQUE ON CONFLICT {conflict} | PRIMARY KEY | PRIMARY KEY AUTOINCREMENT | CHECK ({expr}) | DEFAULT ({value})
    DEFAULT ({scalar}) | AS ({expr}) | AS ({expr}) STORED | COLLATE {collation} | NOT NULL ON CONFLICT {conflict}
    REFERENCES {table} ON DELETE SET DEFAULT ON UPDATE CASCADE | REFERENCES {table}({name}) DEFERRABLE INITIALLY DEFERRED`),
  definition: ["{type?} {constraint?} {constraint?}"],
  key: lines("PRIMARY KEY ({name,})) WITHOUT ROWID | UNIQUE ({name,})) | CHECK ({expr})) | x ANY) STRICT | x)"),
  event: lines("INSERT | DELETE | UPDATE | UPDATE OF {name}"),
  when: ["WHEN {row}.{name} {operator} {value}"],
  moment: lines("BEFORE {event} ON {table} | AFTER {event} ON {table} | INSTEAD OF {event} ON v"),
  object: words("r s j"),
  pragma: namesFrom("PRAGMA pragma_list").filter((name) => !/writable_schema|schema_version/.test(name)),
  setting: lines("{number} | {text} | {table} | ON | OFF | i"),
  change:
    lines(`CREATE TABLE {fresh}(a {definition}, b {definition}, c {definition}, {key} | CREATE TABLE {fresh} AS {triple}
    CREATE TABLE n(a {definition}, b {definition}, c {definition}) | CREATE VIEW {fresh} AS {triple}
    CREATE INDEX {object} ON {table}({term,}) {where?} | CREATE UNIQUE INDEX {object} ON {table}({name}, {expr})
    CREATE TRIGGER {object} {moment} {when?} BEGIN {write}; END | CREATE TEMP TRIGGER {object} {moment} BEGIN {select}; {write}; END
    ALTER TABLE {table} ADD x {definition} | ALTER TABLE {table} DROP {name} | ALTER TABLE {table} RENAME {name} TO {name}
    ALTER TABLE {table} RENAME TO {table} | ALTER TABLE {table} ALTER {name} TO {name} {definition} | DROP TABLE {table}
    ALTER TABLE {table} ALTER {name} SET NOT NULL | ALTER TABLE {table} ADD CHECK ({expr}) | DROP INDEX i | DROP VIEW {table}`),
  control:
    lines(`BEGIN | COMMIT | ROLLBACK | SAVEPOINT s | ROLLBACK TO s | RELEASE s | ANALYZE | REINDEX | VACUUM | PRAGMA {pragma}
    PRAGMA {pragma} = {setting} | PRAGMA {pragma} = {setting} | PRAGMA recursive_triggers = ON | ATTACH ':memory:' AS m | DETACH m
    INSERT INTO sqlite_stat1 VALUES ('u', 'i', {argument}) | UPDATE sqlite_sequence SET seq = {value}`),
  statement: lines(`{select} | {select} | {select} | {select} | {with?} {write} {returning?} | {write} | {write}
    {change} | {change} | {control} | EXPLAIN QUERY PLAN {select}`),
};

function expand(random: Random, template: string, room: number): string {
  return template.replace(/\{([a-z]+)([?,]?)\}/g, (_, rule: string, mark: string) => {
    const choices = RULES[rule];
    const isLeaf = !choices.some((choice) => /\{(?!number|text|name|table|row)[a-z]/.test(choice));
    const one = () => expand(random, room > 0 || isLeaf ? random.pick(choices) : choices[0], room - 1);
    if (mark === "?") return random.chance(0.3) ? one() : "";
    return mark === "," ? some(random, 3, one).join(", ") : one();
  });
}

export function wildStatement(random: Random): string {
  return expand(random, "{statement}", random.int(4, 7));
}

/** An expression goes where the `@` is. */
const WRAPPERS =
  lines(`(@) | - @ | NOT @ | @ + 1 | 1 || (@) | @ AND a | a = 1 OR @ | @ COLLATE NOCASE | @ ISNULL | abs(@) | @ -> '$'
  coalesce(NULL, @) | json_array(@) | CAST(@ AS TEXT) | CASE WHEN a THEN @ END | CASE @ WHEN 1 THEN 2 END | a IN (1, @) | @ IN (1)
  @ BETWEEN 1 AND 2 | (SELECT @) | (VALUES (@)) | EXISTS (SELECT 1 FROM t WHERE @) | a IN (SELECT @) | (SELECT a FROM (SELECT @ AS a))
  (SELECT 1 ORDER BY @) | (SELECT 1 UNION SELECT @) | (WITH n(a) AS (SELECT @) SELECT a FROM n) | (@, 1) = (1, 1) | @ LIKE 'a'
  (SELECT sum(1) OVER (ORDER BY @)) | (SELECT count(*) FILTER (WHERE @)) | (SELECT 1 FROM json_each(@)) | (SELECT 1 LIMIT @)`);
const PLACES =
  lines(`SELECT @ FROM t | SELECT * FROM u WHERE @ | SELECT 1 FROM t LEFT JOIN w USING (a) WHERE @ | SELECT @ FROM u GROUP BY 1
  SELECT * FROM v WHERE @ | UPDATE u SET b = @ RETURNING a | CREATE TABLE n(a CHECK (@)) | CREATE INDEX j ON u(a) WHERE @
  CREATE VIEW n AS SELECT @ AS a FROM t | CREATE TRIGGER r AFTER UPDATE ON u BEGIN SELECT @ FROM t; END | ALTER TABLE u ADD x AS (@)`);
/** The part between the two `@` is repeated, with its count for `#` and the next for `§`. */
const CHAINS =
  lines(`SELECT 1@ UNION SELECT #@ | SELECT 1@ UNION ALL SELECT #@ ORDER BY 1 | VALUES (1)@, (#)@ | SELECT 1@, #@ | SELECT 1 IN (1@, #@)
  SELECT 1 FROM t@ JOIN t t# USING (a)@ | SELECT 1 FROM t ORDER BY a@, b + #@ | SELECT 1 FROM u GROUP BY a@, b + #@ | SELECT max(1@, #@)
  WITH n0(a) AS (SELECT 1)@, n§ AS (SELECT a + 1 a FROM n#)@ SELECT * FROM n3 | WITH @n#(a) AS (SELECT a FROM n§), @n AS (SELECT 1) SELECT * FROM n0
  SELECT CASE a@ WHEN # THEN 1@ END FROM t | CREATE TABLE n(a@, a#@) | CREATE TABLE n(a0@, a§ AS (a# + 1)@) | CREATE TABLE n(a@, CHECK (a <> #)@)
  SELECT 1@, sum(a) OVER (ORDER BY a + #)@ FROM u | SELECT sum(a) OVER w0 FROM u WINDOW w0 AS ()@, w§ AS (w#)@ | UPDATE u SET b = 1@, c = #@
  SELECT 1@, count(DISTINCT b + #)@ FROM u | INSERT INTO t(a) VALUES (1)@ ON CONFLICT (a) DO NOTHING@ | CREATE INDEX j ON u(a@, b + #@)
  CREATE TRIGGER r AFTER UPDATE ON u BEGIN @SELECT #; @END | SELECT * FROM u WHERE (b@, c@) > (1@, #@) | SELECT * FROM u WHERE b IN (1, 2)@ AND c IN (#, 2)@`);

/** As those, with `%` for the last count, and a tall expression over the name in angle brackets. */
const STACKS = lines(`WITH n0 AS (SELECT a FROM t)@, n§ AS (SELECT <a> AS a FROM n#)@ SELECT * FROM n% WHERE a
  WITH n0 AS (SELECT a FROM t)@, n§ AS (SELECT DISTINCT a FROM n# WHERE <a>)@ SELECT * FROM n% WHERE <a>
  WITH n0 AS (SELECT a FROM t)@, n§ AS (SELECT <a> AS a FROM n# GROUP BY 1)@ SELECT * FROM n% WHERE a
  CREATE TABLE n(a, a0 AS (a)@, a§ AS (<a#>)@) | SELECT <a> AS x FROM t WHERE <x> ORDER BY <x>`);

function repeated(part: string, count: number): string {
  return Array.from({ length: count }, (_, at) => part.replaceAll("#", `${at}`).replaceAll("§", `${at + 1}`)).join("");
}

/** Very deep or very long, in one of the ways that the grammar has. */
export function hugeStatement(random: Random): string {
  const count = depth(random);
  if (random.chance(0.35)) {
    return random.pick(CHAINS).replace(/@(.*?)@/g, (_, part) => repeated(part, count));
  }
  if (random.chance(0.15)) {
    // Each level is within the limits. They add up when a name is replaced by what it stands for.
    const [open, close] = random.pick(WRAPPERS).split("@");
    const [levels, height] = [random.pick([2, 5, 30, 90]), random.pick([10, 90, 400, 900])];
    const template = random.pick(STACKS).replace(/@(.*?)@/g, (_, part) => repeated(part, levels));
    return template
      .replaceAll("%", `${levels}`)
      .replace(/<(\w+)>/g, (_, name) => open.repeat(height) + name + close.repeat(height));
  }
  if (random.chance(0.1)) {
    const open = random.pick(["(", "(SELECT * FROM ", "(SELECT DISTINCT a FROM ", "(w NATURAL JOIN "]);
    return `SELECT * FROM ${open.repeat(count)}t${")".repeat(count)}`;
  }
  const [open, close] = some(random, 2, () => random.pick(WRAPPERS))
    .reduce((outer, inner) => outer.replace("@", () => inner))
    .split("@");
  return random.pick(PLACES).replace("@", () => `${open.repeat(count)}a${close.repeat(count)}`);
}
