import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { scratchFolders } from "../support/scratch-folder.ts";

/** Real SQLite, as the maker and the judge of files. Call at the top of a test file. */
export function sqliteFiles() {
  const newFolder = scratchFolders();
  return {
    make(script: string) {
      const path = join(newFolder(), "made.sqlite");
      const db = new DatabaseSync(path);
      db.exec(script);
      db.close();
      return new Uint8Array(readFileSync(path));
    },
    query(file: Uint8Array, sql: string) {
      const path = join(newFolder(), "judged.sqlite");
      writeFileSync(path, file);
      using db = new DatabaseSync(path, { returnArrays: true });
      return db.prepare(sql).all();
    },
  };
}

/** SQL that fills a table `t` with `count` rows of about 1,000 bytes. */
export function wideRows(count: number) {
  return `CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, pad TEXT);
    WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < ${count})
    INSERT INTO t SELECT i, i % 100, printf('%01000d', i) FROM s;
    CREATE INDEX t_n ON t(n);`;
}
