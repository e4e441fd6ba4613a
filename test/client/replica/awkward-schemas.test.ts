// Each script runs offline on one device, and in real SQLite. The server and a second device must end as SQLite does.
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { serviceForTests } from "../../support/service.ts";
import { mint, succeed } from "../../worker/access/callers.ts";
import { device, refusalCodes, usual } from "./devices.ts";

const service = serviceForTests("worker/main.ts");

const CASES = {
  "swapped unique values and keys": [
    `CREATE TABLE t(k TEXT PRIMARY KEY, u UNIQUE, n); INSERT INTO t VALUES ('a', 1, 1), ('b', 2, 2), ('c', 3, 3)`,
    `BEGIN; UPDATE t SET u = -u; UPDATE t SET u = 4 + u; COMMIT;
     UPDATE t SET k = 'x' WHERE k = 'a'; UPDATE t SET k = 'a' WHERE k = 'b'; UPDATE t SET k = 'b' WHERE k = 'x'`,
  ],
  "REPLACE and upserts that meet several rows": [
    `CREATE TABLE t(k INTEGER PRIMARY KEY, u UNIQUE ON CONFLICT REPLACE, n UNIQUE);
     INSERT INTO t VALUES (1, 1, 1), (2, 2, 2), (3, 3, 3), (4, 4, 4), (5, 5, 5)`,
    `REPLACE INTO t VALUES (1, 2, 3); INSERT INTO t VALUES (9, 4, 9); UPDATE OR REPLACE t SET k = 5 WHERE k = 9;
     INSERT INTO t VALUES (5, 7, 7), (6, 6, 6) ON CONFLICT (k) DO UPDATE SET n = n + excluded.n`,
  ],
  "a tree that refers to itself": [
    `CREATE TABLE t(k INTEGER PRIMARY KEY, u REFERENCES t ON DELETE CASCADE ON UPDATE CASCADE, n REFERENCES t);
     INSERT INTO t VALUES (1, NULL, NULL), (2, 1, NULL), (3, 2, NULL), (4, 4, NULL)`,
    `INSERT INTO t VALUES (5, 6, 6), (6, 5, 5); UPDATE t SET k = k + 10 WHERE k < 5; DELETE FROM t WHERE k IN (11, 13)`,
  ],
  "a composite key that cascades into a key": [
    `CREATE TABLE p(a, b, PRIMARY KEY (b DESC, a)) WITHOUT ROWID; INSERT INTO p VALUES (1, 'x'), (2, 'x');
     CREATE TABLE t(k, u, n, PRIMARY KEY (k, u, n), FOREIGN KEY (u, k) REFERENCES p ON UPDATE CASCADE) WITHOUT ROWID;
     INSERT INTO t VALUES (1, 'x', 1), (1, 'x', 2), (2, 'x', 1)`,
    `UPDATE p SET b = 'y' WHERE a = 1; UPDATE t SET n = 7 WHERE u = 'y' AND n = 2`,
  ],
  "equal rows with no key, and a column called rowid": [
    `CREATE TABLE t(k, u, n, rowid); INSERT INTO t(k) VALUES (1), (1), (1), (1)`,
    `DELETE FROM t WHERE oid = 1; VACUUM; UPDATE t SET u = 2 WHERE oid = 3; UPDATE t SET oid = 90, n = 9 WHERE oid = 4`,
  ],
  "generated columns, with a unique one": [
    `CREATE TABLE t(u AS (k * 2) STORED UNIQUE, k INTEGER PRIMARY KEY, n AS (u + x) NOT NULL, x INT CHECK (x > 0));
     INSERT INTO t VALUES (1, 1)`,
    `INSERT INTO t(x) VALUES (5); UPDATE t SET k = k + 5, x = x + 1`,
  ],
  "a key that tells apart what its column does not": [
    `CREATE TABLE t(k TEXT COLLATE NOCASE, u, n, PRIMARY KEY (k COLLATE BINARY)) WITHOUT ROWID;
     INSERT INTO t VALUES ('a', 1, 1), ('A', 2, 2), ('b', 3, 3)`,
    `DELETE FROM t WHERE u = 1; INSERT INTO t VALUES ('B', 4, 4); UPDATE t SET n = 0 WHERE u = 3`,
  ],
  "a key that does not tell apart what its column does": [
    `CREATE TABLE t(k TEXT, u, n, PRIMARY KEY (k COLLATE NOCASE)); INSERT INTO t VALUES ('a', 1, 1), ('b', 2, 2)`,
    `UPDATE t SET k = 'A' WHERE u = 1; UPDATE t SET n = 5`,
  ],
  "rowids and values at the ends of their ranges": [
    `CREATE TABLE t(k INTEGER PRIMARY KEY AUTOINCREMENT, u ANY, n ANY) STRICT; INSERT INTO t(k) VALUES (9007199254740992)`,
    `INSERT INTO t(u, n) VALUES (-9223372036854775808, 5e-324), (1e308, 'a' || char(0) || 'b'), (x'', CAST(x'ff41' AS TEXT));
     INSERT INTO t VALUES (-9223372036854775808, 9007199254740992.0, zeroblob(1500000));
     UPDATE t SET u = 1 WHERE k = 9007199254740992; UPDATE t SET u = 1.0 WHERE k = 9007199254740992`,
  ],
  "keys of every type": [
    `CREATE TABLE t(k PRIMARY KEY, u, n); INSERT INTO t(k) VALUES (1), ('1'), (x'31'), (1.5), (CAST(x'ff' AS TEXT)), ('')`,
    `UPDATE t SET u = typeof(k); DELETE FROM t WHERE k = '1'; UPDATE t SET k = 1.0 WHERE k = 1`,
  ],
  "triggers that change their own row, count and forbid": [
    `CREATE TABLE t(k INTEGER PRIMARY KEY, u, n DEFAULT 0); INSERT INTO t VALUES (1, 'total', 0);
     CREATE TRIGGER a AFTER UPDATE OF u ON t BEGIN UPDATE t SET n = n + 1 WHERE k IN (1, new.k); END;
     CREATE TRIGGER b BEFORE DELETE ON t WHEN old.k = 2 BEGIN SELECT RAISE(IGNORE); END`,
    `INSERT INTO t(u) VALUES ('a'), ('b'); UPDATE t SET u = u || '!' WHERE k > 1; DELETE FROM t WHERE k > 1`,
  ],
};

const shown = (name: string) => `typeof(${name}), octet_length(${name}), substr(hex(${name}), 1, 99)`;
const CONTENT = `SELECT concat_ws(' ', ${["k", "u", "n"].map(shown)}) FROM t ORDER BY 1`;

test.each(Object.entries(CASES))("%s", async (_name, [schema, script]) => {
  const oracle = new DatabaseSync(":memory:");
  oracle.exec(`${schema}; ${script.replace("VACUUM;", "")}`);
  const expected = oracle.prepare(CONTENT).all().map(Object.values);
  const db = await service.create(schema);
  const [first, second] = [await device(service, db), await device(service, db)];
  first.db.exec(usual.kind === "engine" ? script : script.replace("VACUUM;", ""));
  expect(await refusalCodes(first)).toEqual([]);
  await second.sync();
  expect([await service.rows(db, CONTENT), first.rows(CONTENT), second.rows(CONTENT)]).toEqual(Array(3).fill(expected));
});

test("a queued edit finds its row in a table with no key after the server's VACUUM and rebuild", async () => {
  const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES (1), (2), (3); DELETE FROM t WHERE a = 1");
  const replica = await device(service, db);
  replica.db.exec("UPDATE t SET a = 20 WHERE a = 2");
  await service.rows(db, "VACUUM");
  await service.rows(
    db,
    "CREATE TABLE n(a, b); INSERT INTO n(a) SELECT a FROM t; DROP TABLE t; ALTER TABLE n RENAME TO t",
  );
  expect([await refusalCodes(replica), replica.rows("SELECT a FROM t")]).toEqual([[], [[20], [3]]]);
});

test.each(["rebuild", "upload"])(
  "where a %s gives such rows new rowids, they are known by their values",
  async (way) => {
    const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES (1), (2), (3), (4), (4)");
    const replica = await device(service, db);
    replica.db.exec(`UPDATE t SET a = 10 WHERE a = 1; UPDATE t SET a = 11 WHERE a = 10; DELETE FROM t WHERE a = 2;
    DELETE FROM t WHERE a = 3; DELETE FROM t WHERE rowid = 5`);
    const reversed = "CREATE TABLE t(a); INSERT INTO t VALUES (4), (4), (33), (2), (1)";
    if (way === "rebuild") await service.rows(db, `DROP TABLE t; ${reversed}`);
    else await succeed(service, "PUT", `${db}/file`, new Database().exec(reversed).serialize());
    expect(await refusalCodes(replica)).toEqual(["row_missing", "key_ambiguous"]);
    expect(replica.rows("SELECT a FROM t").flat()).toEqual([4, 4, 33, 11]);
  },
);

test("edits to different columns of a row with no key merge, and its twin is left alone", async () => {
  const db = await service.create("CREATE TABLE t(a, b); INSERT INTO t VALUES (0, 0), (0, 0)");
  const replica = await device(service, db);
  replica.db.exec("UPDATE t SET a = 1 WHERE rowid = 1");
  await service.rows(db, "UPDATE t SET b = 2 WHERE rowid = 1");
  expect([await refusalCodes(replica), replica.rows("SELECT * FROM t").join(" ")]).toEqual([[], "1,2 0,0"]);
});

test("a VACUUM on either side leaves the two agreed on rowids", async () => {
  const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES (1), (2), (3); DELETE FROM t WHERE a = 1");
  const replica = await device(service, db);
  const query = "SELECT rowid, a FROM t";
  const onDevice = () => replica.db.exec("VACUUM");
  const refused = () => expect(onDevice).toThrow("would renumber the rows of t");
  for (const vacuum of [usual.kind === "engine" ? onDevice : refused, () => service.rows(db, "VACUUM")]) {
    await vacuum();
    await service.rows(db, "UPDATE t SET a = a + 10 WHERE a = (SELECT min(a) FROM t)");
    await replica.sync();
    expect(replica.rows(query)).toEqual(await service.rows(db, query));
  }
});

test("a queued write follows its table to a new primary key", async () => {
  const db = await service.create("CREATE TABLE t(a, b); INSERT INTO t VALUES (7, 'x'), (1, 'y')");
  const replica = await device(service, db);
  replica.db.exec("UPDATE t SET b = 'edited' WHERE a = 7; INSERT INTO t VALUES (9, 'new')");
  await service.rows(db, "ALTER TABLE t ADD PRIMARY KEY (a)");
  expect([await refusalCodes(replica), replica.rows("SELECT b FROM t ORDER BY a").flat()]).toEqual([
    [],
    ["y", "edited", "new"],
  ]);
});

test("a query that is half read goes on through a sync, and statistics stay on the device", async () => {
  const db = await service.create("CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1), (2)");
  const replica = await device(service, db);
  const rows = replica.db.prepare("SELECT a FROM t").pluck().iterate();
  rows.next();
  await service.rows(db, "ALTER TABLE t ADD b; UPDATE t SET a = a + 10");
  await replica.sync();
  expect([[...rows], replica.rows("SELECT a FROM t").flat()]).toEqual([[2], [11, 12]]);
  replica.db.exec("ANALYZE; PRAGMA optimize; REINDEX");
  expect(await replica.sync()).toEqual({ pushed: 0, refused: [] });
});

test("a device follows a policy through a table with a policy of its own, a view and a change of token", async () => {
  const db = await service.create(`CREATE TABLE docs(id PRIMARY KEY, team); CREATE TABLE members(team, who);
    CREATE TABLE teams(id PRIMARY KEY, open); CREATE VIEW open_teams AS SELECT id FROM teams WHERE open;
    INSERT INTO docs VALUES (1, 'a'), (2, 'b'); INSERT INTO teams VALUES ('a', 1), ('b', 1);
    INSERT INTO members VALUES ('a', 'ann'), ('b', 'bob')`);
  await succeed(service, "PUT", `${db}/policies/members`, { using: "who = auth('sub') AND team IN open_teams" });
  await succeed(service, "PUT", `${db}/policies/docs`, {
    using: "team IN (SELECT team FROM members WHERE who = auth('sub'))",
  });
  const tokenOf = async (sub: string) => (await mint(service, db, { access: "write", claims: { sub } })).token;
  let token = await tokenOf("ann");
  const replica = await device(service, db, { token: () => token });
  const expectSame = async () => {
    await replica.sync();
    const fresh = await device(service, db, { token });
    const query = "SELECT id FROM docs UNION ALL SELECT team FROM members";
    expect(replica.rows(query)).toEqual(fresh.rows(query));
    return replica.rows(query).flat();
  };
  await service.rows(db, "INSERT INTO members VALUES ('b', 'ann')");
  expect(await expectSame()).toEqual([1, 2, "a", "b"]);
  await service.rows(db, "UPDATE teams SET open = 0 WHERE id = 'a'");
  expect(await expectSame()).not.toContain("a");
  token = await tokenOf("bob");
  expect(await expectSame()).toEqual([2, "b"]);
});
