import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { open } from "../../../node/index.ts";
import { drizzle } from "../../../orm/index.ts";
import { notes } from "../../../schema/notes.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";
import { device, NOTES, openReplica, refusalCodes, usual } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const newFolder = scratchFolders();
const ALL = "SELECT * FROM notes ORDER BY 1";
const SERIES = (count: number) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

async function pair(script = NOTES) {
  const db = await service.create(script);
  return { db, first: await device(service, db), second: await device(service, db) };
}

async function annsDevice(db: string, terms = {}) {
  return device(service, db, await mint(service, db, { access: "write", claims: { sub: "ann" }, ...terms }));
}

const migrate = (db: string, sql: string) =>
  succeed(service, "POST", `${db}/migrations`, { migrations: [{ name: sql, sql }] });

describe("pulling", () => {
  test("every kind of value and of key travels both ways unchanged", async () => {
    const { first, second } = await pair(`CREATE TABLE plain(a, g AS (typeof(a)));
      CREATE TABLE clustered(a, b COLLATE NOCASE, c, PRIMARY KEY (b, a)) WITHOUT ROWID`);
    first.db.exec(`INSERT INTO plain VALUES (1), (2.0), (0.1), (9007199254740993), (x'00ff'), ('é'), (NULL), (9e999);
      INSERT INTO clustered VALUES (x'01', 'k', 1), (2.0, 'k', 2); UPDATE clustered SET b = 'K' WHERE c = 1`);
    const query = "SELECT rowid, quote(a), g FROM plain UNION ALL SELECT quote(a), b, c FROM clustered";
    const written = first.rows(query);
    expect(await first.sync()).toEqual({ pushed: 3, refused: [] });
    await second.sync();
    expect([first.rows(query), second.rows(query), written.length]).toEqual([written, written, 10]);
  });

  test("writes through SQL, REST, libSQL and imports arrive, and only they are sent", async () => {
    const { db, first } = await pair();
    await service.rows(db, "DELETE FROM notes WHERE id = 2; CREATE TABLE copy AS SELECT 7 AS n");
    await service.fetch("POST", `${db}/rest/notes`, { id: 3 });
    await succeed(service, "POST", `${db}/v2/pipeline`, {
      requests: [{ type: "execute", stmt: { sql: "INSERT INTO notes(id) VALUES (4)" } }, { type: "close" }],
    });
    const headers = { authorization: "Bearer key-for-tests", "content-type": "application/json" };
    await (await service.fetch("POST", `${db}/import?table=notes`, [{ id: 5 }], { headers })).text();
    await first.sync();
    expect(first.rows("SELECT id FROM notes UNION ALL SELECT n FROM copy ORDER BY 1").flat()).toEqual([1, 3, 4, 5, 7]);
    expect(first.answers.at(-1)).not.toContain('"one"');
  });

  test("a large pull is paged, and shows one version though writes come between its pages", async () => {
    const db = await service.create(`CREATE TABLE t(k TEXT PRIMARY KEY, n); CREATE TABLE w(a, b, PRIMARY KEY (a, b))
      WITHOUT ROWID; ${SERIES(4500)} INSERT INTO t SELECT i, 0 FROM n; INSERT INTO w SELECT k % 3, k FROM t`);
    let writes = 3;
    const meddling = async (url: string, init: RequestInit) => {
      if (writes-- > 0) await service.rows(db, "UPDATE t SET n = n + 1");
      return fetch(url, init);
    };
    const replica = await device(service, db, { fetch: meddling });
    const query = "SELECT count(*), min(n), max(n), (SELECT count(*) FROM w) FROM t";
    expect([replica.answers.length, replica.rows(query)]).toEqual([5, [[4500, 1, 1, 4500]]]);
    await replica.sync();
    expect([replica.answers.length, replica.rows(query)]).toEqual([8, [[4500, 3, 3, 4500]]]);
  });

  test("keys are logged only once a device has come", async () => {
    const sizes = [];
    for (const hasDevice of [false, true]) {
      const db = await service.create("CREATE TABLE t(k PRIMARY KEY)");
      if (hasDevice) await device(service, db);
      await service.rows(db, `${SERIES(150)} INSERT INTO t SELECT printf('%01000d', i) FROM n`);
      sizes.push((await succeed(service, "GET", `${db}/history`)).storageBytes);
    }
    expect(sizes[1] - sizes[0]).toBeGreaterThan(140_000);
  });

  test("a commit with more keys than the log keeps reloads its table alone", async () => {
    const { db, first } = await pair(`${NOTES}; CREATE TABLE t(k PRIMARY KEY)`);
    await service.rows(db, `${SERIES(300)} INSERT INTO t SELECT hex(randomblob(500)) FROM n`);
    await first.sync();
    expect(JSON.parse(first.answers[1]).start).toMatchObject({ schema: null, reloaded: ["t"], rowids: [] });
    expect(first.rows("SELECT count(*) FROM t")).toEqual([[300]]);
  });
});

describe("pushing", () => {
  test("columns merge, the later arrival wins one, and a delete beats an edit", async () => {
    const { db, first, second } = await pair();
    first.db.exec("UPDATE notes SET title = 'first', owner = 'x' WHERE id = 1; DELETE FROM notes WHERE id = 2");
    second.db.exec(
      "UPDATE notes SET body = 'second', owner = 'y' WHERE id = 1; UPDATE notes SET body = 'c' WHERE id = 2",
    );
    await first.sync();
    const changes = [{ kind: "update", table: "notes", key: { id: 2 }, values: { body: "c" } }];
    expect(await second.sync()).toMatchObject({ pushed: 1, refused: [{ code: "row_missing", changes }] });
    expect([second.rows(ALL), await service.rows(db, ALL)]).toEqual(Array(2).fill([[1, "y", "first", "second"]]));
  });

  test("the app's own rule settles a column", async () => {
    const db = await service.create("CREATE TABLE c(id PRIMARY KEY, n); INSERT INTO c VALUES ('a', 10)");
    const replica = await device(service, db, {
      onConflict: ({ base, local, remote }) => Number(remote) + Number(local) - Number(base),
    });
    replica.db.exec("BEGIN; UPDATE c SET n = n + 1; UPDATE c SET n = n + 2; COMMIT; UPDATE c SET n = n + 4");
    await service.rows(db, "UPDATE c SET n = n + 100");
    await replica.sync();
    expect(replica.rows("SELECT n FROM c")).toEqual([[117]]);
  });

  test("a second insert under one key is refused, with all that builds on it, and the queue goes on", async () => {
    const { db, first, second } = await pair(`${NOTES}; CREATE TABLE tags(name PRIMARY KEY, note REFERENCES notes)`);
    first.db.exec("INSERT INTO notes(title) VALUES ('first')");
    second.db.exec(`INSERT INTO notes(title) VALUES ('second'); UPDATE notes SET body = 'mine' WHERE id = 3;
      INSERT INTO tags VALUES ('a', 3); INSERT INTO tags VALUES ('b', 1)`);
    await first.sync();
    const codes = ["SQLITE_CONSTRAINT_PRIMARYKEY", "depends_on_refused", "depends_on_refused"];
    expect(await refusalCodes(second)).toEqual(codes);
    expect(await service.rows(db, "SELECT title, body, tags.* FROM notes, tags WHERE id = 3")).toEqual([
      ["first", "", "b", 1],
    ]);
    expect(second.rows(ALL)).toEqual(first.rows(ALL));
    second.dismiss(1);
    expect(second.refusals().map(({ id }) => id)).toEqual([2, 3]);
  });

  test("triggers and cascades take effect once, also through a view", async () => {
    const { db, first } = await pair(`${NOTES}; CREATE TABLE log(what); CREATE VIEW v AS SELECT title FROM notes;
      CREATE TABLE tags(note REFERENCES notes ON DELETE CASCADE); INSERT INTO tags VALUES (1), (2);
      CREATE TRIGGER added AFTER INSERT ON notes BEGIN INSERT INTO log VALUES (new.title); END;
      CREATE TRIGGER untagged AFTER DELETE ON tags BEGIN INSERT INTO log VALUES (old.note); END;
      CREATE TRIGGER through INSTEAD OF INSERT ON v BEGIN INSERT INTO notes(title) VALUES (new.title); END`);
    first.db.exec("INSERT INTO v VALUES ('new'); DELETE FROM notes WHERE id = 1");
    const query = "SELECT what FROM log UNION ALL SELECT note FROM tags";
    const shown = first.rows(query);
    expect(await refusalCodes(first)).toEqual([]);
    expect([shown, first.rows(query), await service.rows(db, query)]).toEqual(Array(3).fill([["new"], [1], [2]]));
  });

  test("only what commits is queued, from any connection, and the schema cannot be changed", async () => {
    const { db, first } = await pair(`${NOTES}; CREATE TABLE loose(k TEXT PRIMARY KEY)`);
    first.db.exec(`BEGIN; UPDATE notes SET body = 'kept' WHERE id = 1; SAVEPOINT s; DELETE FROM notes; ROLLBACK TO s`);
    expect(() => first.db.exec("INSERT INTO notes(id) VALUES (9), (1)")).toThrow("UNIQUE");
    first.db.exec("COMMIT; BEGIN; DELETE FROM notes; ROLLBACK; CREATE TEMP TABLE t(a); INSERT INTO t VALUES (1)");
    const other = usual.kind === "engine" ? first.db.connect() : first.db;
    const inserted = other.prepare("INSERT INTO notes(id) VALUES (7), (8)").run();
    expect(() => first.db.exec("DROP TABLE notes")).toThrow("follows the server's");
    expect(() => first.db.exec("INSERT INTO loose VALUES (NULL)")).toThrow("key holds NULL");
    expect([inserted, first.pending]).toEqual([{ changes: 2, lastInsertRowid: 8 }, 2]);
    await first.sync();
    expect((await service.rows(db, "SELECT id || body FROM notes")).flat()).toEqual(["1kept", "2b", "7", "8"]);
  });

  test("Drizzle works on a replica", async () => {
    await succeed(service, "PUT", "/db/drizzled", { schema: "notes" });
    const replica = await device(service, "/db/drizzled");
    await drizzle(replica.db).insert(notes).values({ userId: "ann", title: "Milk" });
    await replica.sync();
    expect(await service.rows("/db/drizzled", "SELECT user_id, title FROM notes")).toEqual([["ann", "Milk"]]);
  });

  test("a transaction over the size limit is handed back", async () => {
    // The server may close an idle connection while this process is busy with the large value.
    const first = await device(service, await service.create(NOTES), { retries: 2 });
    first.db.exec("UPDATE notes SET body = hex(zeroblob(4500000)); UPDATE notes SET owner = 'x'");
    expect(await first.sync()).toMatchObject({ pushed: 1, refused: [{ code: "over_limit" }] });
  });

  test("a push that does not fit its own shapes gets a 400", async () => {
    const db = await service.create(NOTES);
    const changes = [{ kind: "delete", table: 0, key: [1], columns: [], before: [], after: [], row: [], defaults: [] }];
    const facts = { number: 1, nonce: "12345678", reportsConflicts: false, newestId: 0, pulledAt: 0, pulledVersion: 0 };
    const transactions = [{ ...facts, tables: [], changes, previews: [] }];
    const answer = await service.call("POST", `${db}/sync/push`, { protocol: 1, device: "12345678", transactions });
    expect(answer).toMatchObject({ status: 400, body: { message: expect.stringContaining("does not fit") } });
  });
});

describe("a queued write", () => {
  const QUEUE = "UPDATE notes SET title = 'edited' WHERE id = 1; INSERT INTO notes(id, title) VALUES (3, 'new')";
  const REBUILD = `CREATE TABLE __new_notes(id INTEGER PRIMARY KEY, name TEXT NOT NULL, title);
    INSERT INTO __new_notes(id, name) SELECT id, title FROM notes; DROP TABLE notes; ALTER TABLE __new_notes RENAME TO notes`;

  test.each([
    ["ALTER TABLE notes ADD COLUMN extra DEFAULT 5", "title FROM notes WHERE extra = 5"],
    ["ALTER TABLE notes DROP COLUMN body; ALTER TABLE notes DROP COLUMN owner", "title FROM notes"],
    ["ALTER TABLE notes RENAME title TO name; ALTER TABLE notes ADD title", "name FROM notes"],
    ["ALTER TABLE notes RENAME TO memos; CREATE TABLE notes(id, title)", "title FROM memos"],
    [REBUILD, "name FROM notes"],
  ])("survives %s", async (sql, query) => {
    for (const change of [migrate, service.rows.bind(service)]) {
      const { db, first } = await pair();
      first.db.exec(QUEUE);
      await change(db, sql);
      expect(await refusalCodes(first)).toEqual([]);
      expect(first.rows(`SELECT ${query} ORDER BY id`).flat()).toEqual(["edited", "two", "new"]);
    }
  });

  test("follows a rename that libSQL makes outside any transaction", async () => {
    const { db, first } = await pair();
    first.db.exec(QUEUE);
    const statements = ["ALTER TABLE notes RENAME title TO name", "ALTER TABLE notes RENAME TO memos"];
    const requests = statements.map((sql) => ({ type: "execute", stmt: { sql } }));
    await succeed(service, "POST", `${db}/v2/pipeline`, { requests: [...requests, { type: "close" }] });
    await first.sync();
    expect(first.rows("SELECT name FROM memos ORDER BY id").flat()).toEqual(["edited", "two", "new"]);
  });

  test("is handed back if its value has no column or table left", async () => {
    const { db, first } = await pair(`${NOTES}; CREATE TABLE gone(a)`);
    first.db.exec("UPDATE notes SET body = 'x'; INSERT INTO notes(body) VALUES ('y'); INSERT INTO gone VALUES (1)");
    await migrate(db, "ALTER TABLE notes DROP COLUMN body; DROP TABLE gone");
    expect(await refusalCodes(first)).toEqual(["column_missing", "column_missing", "table_missing"]);
    expect(first.rows(ALL)).toEqual(await service.rows(db, ALL));
  });

  test.each(["restore", "upload"])("survives a %s to before a rename", async (way) => {
    const { db, first } = await pair();
    const [{ version }, file] = [await succeed(service, "GET", db), await service.download(db)];
    await migrate(db, "ALTER TABLE notes RENAME title TO name; DELETE FROM notes WHERE id = 2");
    await first.sync();
    first.db.exec(QUEUE.replaceAll("title", "name"));
    if (way === "restore") await succeed(service, "POST", `${db}/restore`, { version });
    else await succeed(service, "PUT", `${db}/file`, file);
    expect(await refusalCodes(first)).toEqual([]);
    expect(first.rows("SELECT title FROM notes ORDER BY id").flat()).toEqual(["edited", "two", "new"]);
  });

  test("survives in a file, and an old copy of that file loses nothing in silence", async () => {
    const db = await service.create(NOTES);
    const [path, backup] = ["a.db", "b.db"].map((name) => join(newFolder(), name));
    const before = await device(service, db, { path });
    writeFileSync(backup, readFileSync(path));
    before.db.exec(QUEUE);
    await before.close();
    await (await device(service, db, { path })).close();
    expect((await service.rows(db, "SELECT title FROM notes ORDER BY id")).flat()).toEqual(["edited", "two", "new"]);
    const copy = await device(service, db, { path: backup });
    copy.db.exec("UPDATE notes SET body = 'first try'");
    expect(await refusalCodes(copy)).toEqual(["outcome_unknown"]);
    copy.db.exec("UPDATE notes SET body = 'second try'");
    expect(await copy.sync()).toEqual({ pushed: 1, refused: [] });
    await copy.close();
  });

  test("is applied once, and not handed back, when two replicas on one file push at once", async () => {
    const db = await service.create(NOTES);
    const path = join(newFolder(), "shared.db");
    const quick = await device(service, db, { path });
    const overtaken = async (url: string, init: RequestInit) => {
      if (url.endsWith("push")) {
        await quick.sync();
        quick.db.exec("DELETE FROM notes WHERE id = 2");
        await quick.sync();
      }
      return fetch(url, init);
    };
    const slow = await device(service, db, { path, fetch: overtaken });
    slow.db.exec(QUEUE);
    expect([await refusalCodes(slow), slow.rows("SELECT title FROM notes ORDER BY id").flat()]).toEqual([
      [],
      ["edited", "new"],
    ]);
    for (const replica of [quick, slow]) await replica.close();
  });

  test("has no place in a file that holds other data", async () => {
    const path = join(newFolder(), "other.db");
    open(path).exec("CREATE TABLE mine(a)").close();
    await expect(openReplica({ url: service.url, path })).rejects.toThrow("not a replica");
  });
});

describe("a newer format", () => {
  test("in a replica's file is refused, and the file is left as it is", async () => {
    const path = join(newFolder(), "newer.db");
    await (await openReplica({ url: service.url, path })).close();
    open(path).exec("UPDATE _cf_quire_replica SET format = 99").close();
    const before = readFileSync(path);
    await expect(openReplica({ url: service.url, path })).rejects.toThrow("stored in format 99");
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  test.each(["push", "pull"])("in a %s is refused by name, whatever its other fields are", async (route) => {
    const answer = await service.call("POST", `${await service.create()}/sync/${route}`, { novel: 1, protocol: 99 });
    expect(answer).toMatchObject({ status: 400, body: { code: "unsupported_protocol" } });
  });

  test("in an answer fails the sync, and the queue stays", async () => {
    const newer = async (url: string, init: RequestInit) =>
      url.endsWith("push") ? Response.json({ protocol: 99, applied: 1 }) : fetch(url, init);
    const replica = await device(service, await service.create(NOTES), { fetch: newer });
    replica.db.exec("DELETE FROM notes");
    await expect(replica.sync()).rejects.toMatchObject({ code: "unsupported_protocol" });
    expect(replica.pending).toBe(1);
  });
});

describe("access", () => {
  test("rows enter and leave a device with its policy, and not even a hidden key reaches it", async () => {
    const db = await service.create(`CREATE TABLE notes(id TEXT PRIMARY KEY, owner DEFAULT (auth('sub')));
      INSERT INTO notes VALUES ('a', 'ann'), ('b', 'bob'), ('secret', 'bob')`);
    await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
    const ann = await annsDevice(db);
    await service.rows(db, "UPDATE notes SET owner = iif(id = 'b', 'ann', 'cy')");
    ann.db.exec("INSERT INTO notes VALUES ('x', 'bob'); INSERT INTO notes(id) VALUES ('y')");
    expect(await refusalCodes(ann)).toEqual(["SQLITE_AUTH"]);
    expect(ann.rows(ALL).join(" ")).toBe("b,ann y,ann");
    expect(ann.answers.join()).not.toContain("secret");
    await succeed(service, "DELETE", `${db}/policies/notes`);
    await ann.sync();
    expect(ann.rows(ALL)).toHaveLength(4);
  });

  test("a policy that reads another table follows that table, which the device need not hold", async () => {
    const db = await service.create(
      `${NOTES}; CREATE TABLE shares(note, reader); INSERT INTO shares VALUES (1, 'ann')`,
    );
    const using = "id IN (SELECT note FROM shares WHERE reader = auth('sub'))";
    await succeed(service, "PUT", `${db}/policies/notes`, { using });
    const ann = await annsDevice(db, { tables: ["notes"] });
    await service.rows(db, "UPDATE shares SET note = 2");
    await ann.sync();
    expect(ann.rows("SELECT id FROM notes")).toEqual([[2]]);
    expect(ann.answers.join()).not.toContain("shares");
  });

  test("a device numbers its rows above those that are hidden, or that AUTOINCREMENT has retired", async () => {
    const db = await service.create(`${NOTES}; CREATE TABLE counted(id INTEGER PRIMARY KEY AUTOINCREMENT);
      INSERT INTO counted VALUES (8); DELETE FROM counted`);
    await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
    const ann = await annsDevice(db);
    ann.db.exec("INSERT INTO notes(owner) VALUES ('ann'), ('ann'); INSERT INTO counted DEFAULT VALUES");
    expect(await refusalCodes(ann)).toEqual([]);
    expect(ann.rows("SELECT id FROM notes UNION SELECT id FROM counted").flat()).toEqual([1, 3, 4, 9]);
  });

  test("a token that only reads is handed its writes back", async () => {
    const reader = await annsDevice(await service.create(NOTES), { access: "read" });
    reader.db.exec("DELETE FROM notes");
    expect([await refusalCodes(reader), reader.rows(ALL).length]).toEqual([["SQLITE_AUTH"], 2]);
  });
});
