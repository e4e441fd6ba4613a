// Requests that would never end, or never fit in memory. Each must be refused under the default limits.

export interface Runaway {
  readonly name: string;
  /** SQL that runs first, and must succeed. */
  readonly setup?: string;
  /** Its time goes into reading storage. */
  readonly missesCache?: boolean;
  /** Below the database's path. */
  readonly route: string;
  /** Without one, the request is a GET. */
  readonly body?: () => string;
}

const COUNT = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)";
const TEXT = "replace(hex(zeroblob(2000000)), '0', 'a')";
const TABLE = "CREATE TABLE t(a, b); INSERT INTO t SELECT value, 'row ' || value FROM generate_series(1, 10000)";
const HEAVY = "SELECT count(*) FROM generate_series(1, 5000000)";

function sql(name: string, text: string | (() => string), setup: string = TABLE): Runaway {
  return { name, setup, route: "sql", body: () => JSON.stringify({ sql: typeof text === "string" ? text : text() }) };
}

function list(count: number, item: (index: number) => string, separator: string = ", "): string {
  return Array.from({ length: count }, (_, index) => item(index)).join(separator);
}

const ENDLESS: readonly Runaway[] = [
  sql("recursion", `${COUNT} SELECT count(*) FROM n`),
  sql("recursion, answered", `${COUNT} SELECT i FROM n`),
  sql("recursion with UNION", "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n) SELECT count(*) FROM n"),
  sql("recursion that forks", "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n, t) SELECT count(*) FROM n"),
  sql("recursion with dates", `${COUNT} SELECT max(datetime(i, 'unixepoch', '+1 day')) FROM n`),
  sql("recursion with reals as texts", `${COUNT} SELECT max(i / 8.0 || printf('%d', i * 100003)) FROM n`),
  sql(
    "recursion with UNION of texts",
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT hex(random()) FROM n) SELECT count(*) FROM n",
  ),
  sql("stored recursion", `${COUNT}, m AS MATERIALIZED (SELECT i, 'row ' || i FROM n) SELECT count(*) FROM m, m other`),
  sql("IN subquery", `${COUNT} SELECT count(*) FROM t WHERE b IN (SELECT 'row ' || random() FROM n)`),
  sql("hash join", `${COUNT} SELECT max(n.i) FROM t LEFT JOIN n ON n.i || 'x' = t.b`),
  sql("top rows", `${COUNT} SELECT i, 'row ' || i FROM n ORDER BY i DESC LIMIT 50000`),
  sql(
    "sort of costly texts",
    `${COUNT} SELECT substr(replace(hex(randomblob(100)), 'A', 'aa'), 1, 30) FROM n ORDER BY 1`,
  ),
  sql(
    "sliding window",
    `${COUNT} SELECT max(m) FROM (SELECT max('row ' || i) OVER (ROWS 50000 PRECEDING) AS m FROM n)`,
  ),
  sql("long window", `${COUNT} SELECT max(m) FROM (SELECT sum(i) OVER (ROWS 500000 PRECEDING) AS m FROM n)`),
  sql("ordered aggregate", `${COUNT} SELECT sum(i ORDER BY i DESC) FROM n`),
  sql("INSERT with RETURNING", `${COUNT} INSERT INTO t SELECT i, 'row ' || i FROM n RETURNING *`),
  sql("INSERT into an index", `${COUNT} INSERT INTO t SELECT random(), i FROM n`, `${TABLE}; CREATE INDEX t_a ON t(a)`),
  sql("INSERT of random keys", `${COUNT} INSERT INTO k SELECT hex(random()) FROM n`, "CREATE TABLE k(a UNIQUE)"),
  sql("sort", `${COUNT} SELECT i FROM n ORDER BY i DESC`),
  sql("sort by random()", `${COUNT} SELECT i FROM n ORDER BY random()`),
  sql("sort of texts", `${COUNT} SELECT hex(randomblob(50)) FROM n ORDER BY 1`),
  sql("sort of large rows", `${COUNT} SELECT i, zeroblob(1000000) FROM n ORDER BY i DESC`),
  sql("GROUP BY", `${COUNT} SELECT i, count(*) FROM n GROUP BY i`),
  sql("DISTINCT", `${COUNT} SELECT count(DISTINCT i * 7919 % 100000007) FROM n`),
  sql("window", `${COUNT} SELECT count(*) OVER () FROM n`),
  sql("group_concat in many groups", `${COUNT} SELECT group_concat(i) FROM n GROUP BY i % 10000`),
  sql("json_group_array", `${COUNT} SELECT json_group_array(i) FROM n`),
  sql("median", `${COUNT} SELECT median(i) FROM n`),
  sql("cross join", "SELECT count(*) FROM t a, t b, t c WHERE a.a + b.a + c.a < 0"),
  sql("cross join on texts", "SELECT count(*) FROM t a, t b, t c WHERE upper(a.b || c.b) = b.b"),
  sql("INSERT", `${COUNT} INSERT INTO t SELECT i, 'row' FROM n`),
  sql("INSERT of blobs", `${COUNT} INSERT INTO t SELECT i, zeroblob(100000) FROM n`),
  sql("TEMP table", `CREATE TEMP TABLE big AS ${COUNT} SELECT i, hex(randomblob(200)) FROM n`),
  sql(
    "attached table",
    `ATTACH ':memory:' AS m; PRAGMA m.cache_size = -4000000; CREATE TABLE m.big AS ${COUNT} SELECT i FROM n`,
  ),
];

const LARGE_VALUES: readonly Runaway[] = [
  sql("hex(zeroblob(900000000))", "SELECT hex(zeroblob(900000000))"),
  sql(
    "text that doubles",
    "WITH RECURSIVE d(s) AS (SELECT 'x' UNION ALL SELECT s || s FROM d) SELECT max(length(s)) FROM d",
  ),
  sql("text that grows", "WITH RECURSIVE d(s) AS (SELECT 'x' UNION ALL SELECT s || 'x' FROM d) SELECT max(s) FROM d"),
  sql("printf with a huge width", "SELECT printf('%*d', 2000000000, 1)"),
  sql("LIKE that backtracks", `SELECT ${TEXT} LIKE '%' || substr(${TEXT}, 1, 20000) || 'b'`),
  sql("GLOB that backtracks", `SELECT count(*) FROM t WHERE ${TEXT} || a GLOB '${"*a".repeat(50)}*[a][a][a]b'`),
  sql("replace in each row", `SELECT max(length(replace(${TEXT}, 'a', a % 10))) FROM t`),
  sql("upper in each row", `SELECT count(upper(${TEXT} || a)) FROM t`),
  sql("hex in each row", "SELECT count(hex(zeroblob(2000000 + a))) FROM t"),
  sql("JSON in each row", `SELECT count(json('[' || replace(hex(zeroblob(500000)), '0', '1,') || a || ']')) FROM t`),
  sql(
    "comparing large blobs",
    `${COUNT} SELECT count(*) FROM n WHERE iif(i, zeroblob(9000000), 0) = zeroblob(9000000)`,
  ),
  sql(
    "reading a large blob",
    `${COUNT} SELECT count(v) FROM n, big`,
    "CREATE TABLE big AS SELECT zeroblob(9000000) AS v",
  ),
  sql("a row of large values", `SELECT ${list(500, (n) => `zeroblob(${9_000_000 + n})`)} FROM t ORDER BY b`),
  sql(
    "a row of large columns",
    `SELECT ${list(500, () => "v")} FROM big ORDER BY random()`,
    "CREATE TABLE big AS SELECT zeroblob(9000000) AS v",
  ),
];

const NESTING: readonly Runaway[] = [
  sql("50,000 brackets", `SELECT ${"(".repeat(50_000)}1${")".repeat(50_000)}`),
  sql("50,000 subqueries", `SELECT ${"(SELECT ".repeat(50_000)}1${")".repeat(50_000)}`),
  sql("50,000 additions", `SELECT 1${" + 1".repeat(50_000)}`),
  sql("nested JSON in SQL", `SELECT json('${"[".repeat(50_000)}${"]".repeat(50_000)}')`),
  {
    name: "nested JSON body",
    route: "sql",
    body: () => `{"sql":"SELECT ?","params":${"[".repeat(1e6)}${"]".repeat(1e6)}}`,
  },
  {
    name: "JSON body of empty objects",
    route: "sql",
    body: () => `{"sql":"SELECT 1","params":[${"{},".repeat(5e6)}1]}`,
  },
  { name: "nested REST filter", setup: TABLE, route: `rest/t?or=(${"or(".repeat(3000)}a.eq.1${")".repeat(3000)})` },
  sql(
    "views that double",
    "SELECT count(*) FROM v40",
    `CREATE VIEW v0 AS SELECT 1 AS a; ${list(40, (n) => `CREATE VIEW v${n + 1} AS SELECT a FROM v${n} UNION ALL SELECT a FROM v${n}`, ";")}`,
  ),
  sql(
    "WITH tables that double",
    `WITH c0(a) AS (SELECT 1), ${list(60, (n) => `c${n + 1} AS (SELECT a FROM c${n} UNION ALL SELECT a FROM c${n})`)} SELECT count(*) FROM c60`,
  ),
  sql(
    "generated columns that double",
    `CREATE TABLE g(c0, ${list(60, (n) => `c${n + 1} AS (c${n} + c${n})`)}); SELECT c60 FROM g`,
  ),
  sql(
    "BETWEEN that doubles",
    `SELECT count(*) FROM t a, t b, t c WHERE ${"(".repeat(60)}c.a${" BETWEEN 0 AND b.a)".repeat(60)}`,
  ),
  sql(
    "triggers that recurse",
    "PRAGMA recursive_triggers = ON; INSERT INTO t VALUES (1, 1)",
    `${TABLE}; CREATE TRIGGER again AFTER INSERT ON t BEGIN INSERT INTO t VALUES (new.a + 1, 1); END`,
  ),
  sql(
    "triggers that double",
    "INSERT INTO t0 VALUES (1)",
    `${list(41, (n) => `CREATE TABLE t${n}(a)`, ";")}; ${list(40, (n) => `CREATE TRIGGER g${n} AFTER INSERT ON t${n} BEGIN INSERT INTO t${n + 1} VALUES (1); INSERT INTO t${n + 1} VALUES (2); END`, ";")}`,
  ),
];

const BULK: readonly Runaway[] = [
  sql("IN list of 7 million", () => `SELECT 1 IN (${"1,".repeat(7e6)}1)`),
  sql("VALUES of 3 million", () => `INSERT INTO t(a) VALUES ${"(1),".repeat(3e6)}(1)`),
  sql(
    "long condition in a join",
    `SELECT count(*) FROM t a, t b WHERE ${list(900, (n) => `a.a + b.a = -${n}`, " OR ")}`,
  ),
  sql(
    "join of 64 tables",
    `SELECT count(*) FROM ${list(64, (n) => `t t${n}`)} WHERE ${list(63, (n) => `t${n}.a <= t${n + 1}.a`, " AND ")}`,
  ),
  sql(
    "400 sorts at once",
    `SELECT count(*) FROM (${list(400, () => "SELECT a.b, b.a FROM t a, t b WHERE b.a < 9", " UNION ")})`,
  ),
  sql("script of heavy statements", `${HEAVY};`.repeat(10_000)),
  sql("script of small statements", () => "SELECT 1;".repeat(1_800_000)),
  sql("script of savepoints", () => `${"SAVEPOINT a;".repeat(1_300_000)} ${COUNT} SELECT count(*) FROM n`),
  sql("script of new tables", () => list(500_000, (n) => `CREATE TABLE t${n}(a)`, ";")),
  sql(
    "script of copies",
    "DELETE FROM u; INSERT INTO u SELECT * FROM t;".repeat(100_000),
    `${TABLE}; CREATE TABLE u(a, b)`,
  ),
  {
    name: "batch of heavy statements",
    route: "batch",
    body: () => JSON.stringify({ statements: Array(10_000).fill({ sql: HEAVY }) }),
  },
  { name: "import of heavy statements", route: "import?format=sql", body: () => `${HEAVY};\n`.repeat(10_000) },
];

const LARGE_TABLE = `CREATE TABLE big(id INTEGER PRIMARY KEY, k TEXT UNIQUE, n, pad);
  INSERT INTO big SELECT value, hex(randomblob(16)), 0, zeroblob(700) FROM generate_series(1, 200000)`;
const ANY_ROW = "i * 7919 % 200000 + 1";

const MISSES: readonly Runaway[] = [
  sql("scattered lookups", `${COUNT} SELECT sum((SELECT n FROM big WHERE id = ${ANY_ROW})) FROM n`, LARGE_TABLE),
  sql("repeated scans", `${COUNT} SELECT count(*) FROM n CROSS JOIN big WHERE big.n > i`, LARGE_TABLE),
  sql(
    "scattered upserts",
    `${COUNT} INSERT INTO big(id) SELECT ${ANY_ROW} FROM n WHERE true ON CONFLICT DO UPDATE SET n = n + 1`,
    LARGE_TABLE,
  ),
].map((runaway) => ({ ...runaway, missesCache: true }));

export const RUNAWAYS: readonly Runaway[] = [...ENDLESS, ...LARGE_VALUES, ...NESTING, ...BULK, ...MISSES];
