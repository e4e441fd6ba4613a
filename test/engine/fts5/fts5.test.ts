import { describe, expect, test } from "vitest";
import { Database, type DatabaseOptions } from "../../../engine/index.ts";
import { sqliteFile, withRealSqlite } from "../../support/sqlite-file.ts";

function filled(rows: number, options = "", limits: DatabaseOptions["limits"] = undefined): Database {
  const file = new Database()
    .exec(`CREATE VIRTUAL TABLE t USING fts5(a ${options}); INSERT INTO t(t, rank) VALUES ('pgsz', 64);
      INSERT INTO t(rowid, a) SELECT value, 'all w' || value || printf('%.*c', value % 7, '.') || replace(printf('%.*c', value % 5, 'x'), 'x', ' x')
      FROM generate_series(1, ${rows})`)
    .serialize();
  return new Database(file, { limits });
}

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();

function expectSound(db: Database): void {
  expect(column(db, "PRAGMA integrity_check")).toEqual(["ok"]);
  const verdict = withRealSqlite(db.serialize(), (sqlite) => sqlite.prepare("PRAGMA integrity_check").get());
  expect(verdict).toEqual({ integrity_check: "ok" });
}

describe("a search that is open while its table changes", () => {
  const orders = ["rowid", "rowid DESC", "rank"];
  test.each(
    orders.flatMap((order) => ["all", "w*"].flatMap((query) => ["", "BEGIN"].map((start) => [order, query, start]))),
  )("by %s for %s gives each row that is still there once (%s)", (order, query, start) => {
    const db = filled(120).exec(start);
    const sql = `SELECT rowid, highlight(t, 0, '[', ']') FROM t('${query}') ORDER BY ${order}`;
    const expected = db.prepare(sql).raw().all();
    const seen: unknown[] = [];
    for (const row of db.prepare(sql).raw().iterate()) {
      // The row that would come next is deleted, and now and then all the leaves are written anew.
      const [next] = expected.splice(seen.push(row), 1) as number[][];
      db.exec(`DELETE FROM t WHERE rowid = ${next[0]}`);
      if (seen.length % 7 === 0) db.exec("INSERT INTO t(t) VALUES ('optimize')");
    }
    expect(seen).toEqual(expected);
    expect(seen).toHaveLength(60);
  });

  test("does not give the rows of a savepoint that is rolled back", () => {
    const db = filled(3).exec("SAVEPOINT s; INSERT INTO t VALUES ('all'), ('all')");
    const seen: unknown[] = [];
    for (const rowid of db.prepare("SELECT rowid FROM t('all')").pluck().iterate()) {
      if (seen.push(rowid) === 2) db.exec("ROLLBACK TO s");
    }
    expect(seen).toEqual([1, 2, 3]);
  });

  test.each(["row", "instance"])("a vocabulary of the kind %s goes on where it was", (kind) => {
    const db = filled(40).exec(`CREATE VIRTUAL TABLE v USING fts5vocab(t, ${kind})`);
    const expected = db.prepare("SELECT * FROM v").all();
    const seen: unknown[] = [];
    for (const row of db.prepare("SELECT * FROM v").iterate()) {
      seen.push(row);
      db.exec("INSERT INTO t VALUES ('a'); INSERT INTO t(t) VALUES ('optimize')");
    }
    expect(seen).toEqual(expected);
  });
});

describe("entries that wait in a transaction", () => {
  test("become one segment, however many statements and savepoints there were", () => {
    const db = new Database().exec("CREATE VIRTUAL TABLE t USING fts5(a); BEGIN");
    for (let row = 300; row > 0; row--)
      db.exec(`SAVEPOINT s; INSERT INTO t(rowid, a) VALUES (${row}, 'w${row}'); RELEASE s`);
    expect(column(db.exec("COMMIT"), "SELECT count(DISTINCT segid) FROM t_idx")).toEqual([1]);
    expectSound(db);
  });

  test("come back with a table whose renaming and dropping are rolled back", () => {
    const db = new Database().exec(`BEGIN; CREATE VIRTUAL TABLE t USING fts5(a); INSERT INTO t VALUES ('one');
      SAVEPOINT s; INSERT INTO t VALUES ('one two'); ALTER TABLE t RENAME TO u; INSERT INTO u VALUES ('one three'); DROP TABLE u;
      CREATE VIRTUAL TABLE t USING fts5(b, c, tokenize=trigram); INSERT INTO t VALUES ('someone', 'else');
      ROLLBACK TO s; INSERT INTO t VALUES ('one four'); COMMIT`);
    expect(column(db, "SELECT a FROM t('one')")).toEqual(["one", "one four"]);
    expectSound(db);
  });

  test("outlast a later statement that flushes them and then fails", () => {
    const db = filled(0, "", { workMemory: 5000 }).exec("BEGIN; INSERT INTO t(rowid, a) VALUES (1000, 'kept')");
    const failing = "INSERT INTO t(rowid, a) SELECT value, 'lost w' || value FROM generate_series(1, 1000)";
    expect(() => db.exec(failing)).toThrow("constraint failed");
    expect(column(db.exec("COMMIT"), "SELECT rowid FROM t('kept OR lost')")).toEqual([1000]);
    expectSound(db);
  });
});

describe("limits", () => {
  test.each(["all", "w*"])("ranking all the rows that have %s takes several passes when memory is short", (query) => {
    const sql = `SELECT rowid || ' ' || rank FROM t('${query}') ORDER BY rank DESC`;
    const expected = column(filled(5000), sql);
    expect(expected).toHaveLength(5000);
    expect(column(filled(5000, "", { memory: 120_000 }), sql)).toEqual(expected);
  });

  test.each([
    "SELECT count(*) FROM t('all NOT all')",
    "SELECT count(*) FROM t('\"w\"* + all')",
    "INSERT INTO t(t) VALUES ('rebuild')",
    "INSERT INTO t(t) VALUES ('integrity-check')",
    "PRAGMA integrity_check(t)",
  ])("%s counts its steps", (sql) => {
    const db = filled(5000, "", { steps: 3000 });
    expect(() => db.exec(sql)).toThrow(/steps/);
    expect(column(db, "SELECT rowid FROM t('w77')")).toEqual([77]);
  });

  test("a query of very many words, and a highlight with a huge mark, are refused for their memory", () => {
    const db = filled(50, "", { memory: 2_000_000 });
    expect(() => db.prepare("SELECT * FROM t(?)").all("all ".repeat(100_000))).toThrow(/memory limit/);
    db.prepare("INSERT INTO t VALUES (?)").run("y ".repeat(1000));
    expect(() => db.prepare("SELECT highlight(t, 0, ?, '') FROM t('y')").all("<".repeat(100_000))).toThrow(
      /memory limit/,
    );
  });

  test("a statement that flushes many times leaves few segments", () => {
    const db = filled(0, "", { workMemory: 5000 }).exec(
      "INSERT INTO t SELECT 'all w' || value FROM generate_series(1, 3000)",
    );
    expect(column(db, "SELECT count(DISTINCT segid) FROM t_idx")[0]).toBeLessThan(8);
    expectSound(db);
  });

  test("a merge writes about as many leaves as it is asked to", () => {
    const db = filled(3000).exec("INSERT INTO t(t, rank) VALUES ('automerge', 0); INSERT INTO t VALUES ('more')");
    const leaves = () => column(db, "SELECT count(*) FROM t_data WHERE id >> 36 = 6")[0] as number;
    const [first] = [db.exec("INSERT INTO t(t, rank) VALUES ('merge', -200)")].map(leaves);
    db.exec("INSERT INTO t(t, rank) VALUES ('merge', 20)");
    expect(leaves() - first).toBeGreaterThan(15);
    expect(leaves() - first).toBeLessThan(25);
    expectSound(db);
  });
});

test("secure-delete leaves no trace of a row's words in the index", () => {
  const db = filled(300, ", prefix=4").exec(`INSERT INTO t(rowid, a) VALUES (999, 'all confidential');
    INSERT INTO t(t, rank) VALUES ('merge', -3); UPDATE t SET a = 'confidential still' WHERE rowid = 999`);
  const traces =
    "SELECT count(*) > 0 FROM (SELECT block AS b FROM t_data UNION ALL SELECT term FROM t_idx) WHERE instr(b, 'onf')";
  expect(column(db, traces)).toEqual([1]);
  db.exec("INSERT INTO t(t, rank) VALUES ('secure-delete', 1); DELETE FROM t WHERE rowid = 999");
  expect(column(db, traces)).toEqual([0]);
  expectSound(db);
});

test("an index whose oldest segment is merged again and again keeps few levels", () => {
  const db = filled(400, ", content='', contentless_delete=1").exec("INSERT INTO t(t, rank) VALUES ('deletemerge', 1)");
  for (let row = 4; row < 400; row += 4) {
    db.exec(`DELETE FROM t WHERE rowid <= ${row}; INSERT INTO t(t, rank) VALUES ('merge', 1000)`);
  }
  const [levels] = column(db, "SELECT unicode(substr(block, 9, 1)) FROM t_data WHERE id = 10");
  expect(levels).toBeLessThanOrEqual(24);
  expect(column(db, "SELECT rowid FROM t('all')")).toEqual([397, 398, 399, 400]);
  expectSound(db);
});

test("a deletion still hides an old entry after it is merged with a newer one that SQLite has merged", () => {
  const merge = "INSERT INTO t(t, rank) VALUES ('merge', 1000);";
  const db = new Database(
    sqliteFile(`CREATE VIRTUAL TABLE t USING fts5(a); INSERT INTO t(t, rank) VALUES ('usermerge', 2), ('pgsz', 64);
      INSERT INTO t(rowid, a) SELECT value, 'word' FROM json_each('${JSON.stringify([...Array(999).keys()])}');
      INSERT INTO t VALUES ('x'); ${merge} INSERT INTO t VALUES ('y'); INSERT INTO t(t) VALUES ('optimize');
      INSERT INTO t VALUES ('z'); INSERT INTO t(t) VALUES ('optimize');
      DELETE FROM t WHERE rowid = 7; INSERT INTO t(rowid, a) VALUES (7, 'word'); ${merge}`),
  );
  db.exec(`DELETE FROM t WHERE rowid = 7; INSERT INTO t VALUES ('w'); ${merge}`);
  expect(column(db, "SELECT rowid FROM t('word') WHERE rowid BETWEEN 6 AND 8")).toEqual([6, 8]);
  expectSound(db);
});

test("a table with neither content nor sizes has no snippets, and is not taken for damaged", () => {
  expect(column(filled(2, ", content='', columnsize=0"), "SELECT snippet(t, -1, '', '', '', 2) FROM t('all')")).toEqual(
    [null, null],
  );
});

test("a rowid with a fraction matches no row", () => {
  expect(column(filled(3), "SELECT rowid FROM t('all') WHERE rowid = 1.5")).toEqual([]);
});

test("a table whose tokenizer is unknown can be read in full and dropped, but not searched", () => {
  const db = new Database(
    editedTokenizer("CREATE VIRTUAL TABLE t USING fts5(a, tokenize=ascii); INSERT INTO t VALUES ('word')"),
  );
  expect(column(db, "SELECT a FROM t")).toEqual(["word"]);
  expect(() => column(db, "SELECT a FROM t('word')")).toThrow("no such tokenizer: other");
  expect(() => db.exec("INSERT INTO t VALUES ('more')")).toThrow("no such tokenizer: other");
  expect(column(db.exec("DROP TABLE t"), "SELECT name FROM sqlite_schema")).toEqual([]);
});

function editedTokenizer(script: string): Uint8Array {
  const file = Buffer.from(sqliteFile(script));
  file.write("other", file.indexOf("ascii"));
  return new Uint8Array(file);
}
