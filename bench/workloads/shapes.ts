import type { Workload } from "./workload.ts";

const EVERY_NUMBER = Array.from({ length: 30 }, (_, at) => `sum(c${3 * at}) AS s${at}`).join(", ");

export const SHAPE_WORKLOADS: readonly Workload[] = [
  { name: "wide: first columns", sql: "SELECT count(*) AS n, sum(c1) AS total FROM wide WHERE c0 > 500" },
  { name: "wide: last columns", sql: "SELECT c89, avg(c88) AS mean FROM wide WHERE c87 < 800 GROUP BY c89" },
  { name: "wide: thirty sums", sql: `SELECT ${EVERY_NUMBER} FROM wide` },
  { name: "wide: whole rows", sql: "SELECT * FROM wide WHERE c45 < 20" },
  { name: "nulls: counts", sql: "SELECT count(c0) AS a, count(c5) AS b, avg(c10) AS c, max(c11) AS d FROM sparse" },
  {
    name: "nulls: three-valued filter",
    sql: "SELECT count(*) AS n FROM sparse WHERE NOT (c0 > 500 OR c1 < 100) OR c2 IS NULL AND c3 > 900",
  },
  { name: "nulls: coalesce, grouped", sql: "SELECT c2, sum(coalesce(c0, c3, c6, 0)) AS total FROM sparse GROUP BY c2" },
  {
    name: "nulls: mixed types",
    sql: "SELECT typeof(anything) = 'text' AS words, count(*) AS n FROM sparse WHERE anything > 300 GROUP BY words",
  },
  {
    name: "text keys: join, grouped",
    sql: "SELECT a.plan, count(*) AS n, sum(e.amount) AS total FROM events e JOIN accounts a ON a.id = e.account GROUP BY a.plan",
  },
  {
    name: "text keys: many groups",
    sql: "SELECT account, max(at) AS last FROM events GROUP BY account ORDER BY last DESC, account LIMIT 20",
  },
  {
    name: "text keys: NOT IN",
    sql: "SELECT count(*) AS n FROM accounts WHERE id NOT IN (SELECT account FROM events WHERE kind = 'amber')",
  },
  { name: "text keys: NOCASE", sql: "SELECT plan, count(*) AS n FROM accounts WHERE name = 'RIVER' GROUP BY plan" },
  {
    name: "text keys: by day",
    sql: "SELECT date(at) AS day, round(sum(amount)) AS total FROM events WHERE kind < 'h' GROUP BY day",
  },
];
