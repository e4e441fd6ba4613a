import type { Database } from "../../../engine/index.ts";

/** Statements that pass a text through the schema, the functions, the sorter and every way in which a page is rewritten. */
export function workload(secret: string): string[] {
  const document = JSON.stringify({ secret, list: Array.from({ length: 300 }, (_, n) => `${secret}${n}`) });
  return [
    `CREATE TABLE t(id INTEGER PRIMARY KEY, s DEFAULT '${secret}', j)`,
    "CREATE INDEX t_s ON t(s)",
    `CREATE VIEW v AS SELECT s, '${secret}' AS fixed FROM t`,
    `CREATE TRIGGER g AFTER DELETE ON t BEGIN SELECT json('["${secret}"]'); END`,
    `INSERT INTO t(s, j) SELECT '${secret}' || (value * 7919 % 601), json_object('a', '${secret}') FROM generate_series(1, 600)`,
    "DELETE FROM t WHERE id % 3 = 0",
    "UPDATE t SET s = s || s WHERE id % 2",
    "ALTER TABLE t RENAME j TO k",
    "SELECT s, count(*), group_concat(DISTINCT k) FROM t GROUP BY s ORDER BY 3, 1 DESC",
    `SELECT hex(s), quote(CAST(s AS BLOB)), printf('%s', fixed), s LIKE '%${secret}_', date(s), upper(s) FROM v`,
    "SELECT jsonb_set(k, '$.b', s), json_patch(k, k), k ->> 'a' FROM t",
    `SELECT count(*) FROM json_tree('${document}')`,
    `SELECT json_array_length('${document}', '$.list'), '${document}' ->> '$.list[299]'`,
  ];
}

export function run(db: Database, sql: string): void {
  const statement = db.prepare(sql);
  if (statement.reader) statement.all();
  else statement.run();
}
