import { withRealSqlite } from "../support/sqlite-file.ts";

/** Real SQLite's rows, as arrays. */
export function askSqlite(file: Uint8Array, sql: string) {
  return withRealSqlite(file, (sqlite) => {
    const statement = sqlite.prepare(sql);
    statement.setReturnArrays(true);
    return statement.all();
  });
}

/** SQL that fills a table `t` with `count` rows of about 1,000 bytes. */
export function wideRows(count: number) {
  return `CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, pad TEXT);
    WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < ${count})
    INSERT INTO t SELECT i, i % 100, printf('%01000d', i) FROM s;
    CREATE INDEX t_n ON t(n);`;
}
