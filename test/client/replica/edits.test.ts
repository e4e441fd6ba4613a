// No edit is lost or bent: each is applied as its statement meant, or is handed back.
import { describe, expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../../worker/access/callers.ts";
import { type DeviceOptions, device, NOTES, refusalCodes } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const STOCK = `CREATE TABLE stock(id TEXT PRIMARY KEY, quantity CHECK (quantity >= 0), note);
  INSERT INTO stock VALUES ('a', 100, ''), ('b', 100, ''); CREATE TABLE orders(id INTEGER PRIMARY KEY, amount)`;
const COUNTED = { counters: { stock: ["quantity"] } };
const QUANTITY = "SELECT quantity FROM stock WHERE id = 'a'";
const take = (amount: number) => `UPDATE stock SET quantity = quantity - ${amount} WHERE id = 'a'`;

async function devices(script: string, count: number, options: DeviceOptions = {}) {
  const db = await service.create(script);
  const all = [];
  while (all.length < count) all.push(await device(service, db, options));
  return { db, all, onServer: async (sql: string) => (await service.rows(db, sql)).flat() };
}

async function annsDevice(script: string, ...guarded: string[]) {
  const db = await service.create(script);
  for (const table of guarded) await succeed(service, "PUT", `${db}/policies/${table}`, OWN_ROWS);
  return { db, ann: await device(service, db, await mint(service, db, { access: "write", claims: { sub: "ann" } })) };
}

describe("counting", () => {
  const adding = { onConflict: ({ base, local, remote }) => Number(remote) + Number(local) - Number(base) };

  test.each([
    ["a counter", COUNTED],
    ["a conflict rule", adding],
  ])("20 devices that each take 1 through %s take 20", async (_way, options) => {
    const { all, onServer } = await devices(STOCK, 20, options);
    for (const each of all) each.db.exec(take(1));
    expect((await Promise.all(all.map(refusalCodes))).flat()).toEqual([]);
    expect(await onServer(QUANTITY)).toEqual([80]);
    if (options === COUNTED) expect(all.map(({ answers }) => answers.length)).toEqual(Array(20).fill(3));
  });

  test("a rule that never catches up gets its transaction back, and overwrites nothing", async () => {
    const db = await service.create(STOCK);
    let rivals = 0;
    const overtaken = async (url: string, init: RequestInit) => {
      if (url.endsWith("push")) await service.rows(db, `UPDATE stock SET quantity = ${1000 + ++rivals}`);
      return fetch(url, init);
    };
    const replica = await device(service, db, { ...adding, fetch: overtaken });
    replica.db.exec(take(1));
    expect([await refusalCodes(replica), replica.rows(QUANTITY)]).toEqual([["conflict"], [[1000 + rivals]]]);
  });

  test("a counter is checked as a sum, counts from NULL, keeps 64 bits, and refuses text", async () => {
    const { db, all, onServer } = await devices(`${STOCK}; INSERT INTO stock(id) VALUES ('c'), ('d')`, 1, COUNTED);
    all[0].db.exec(`${take(60)}; UPDATE stock SET quantity = quantity + 1 WHERE id = 'b';
      UPDATE stock SET quantity = 2.5 WHERE id = 'c'; UPDATE stock SET quantity = 1 WHERE id = 'd'`);
    await service.rows(
      db,
      "UPDATE stock SET quantity = CASE id WHEN 'a' THEN 50 WHEN 'b' THEN 9007199254740993 WHEN 'c' THEN 1 ELSE 'many' END",
    );
    expect(await refusalCodes(all[0])).toEqual(["SQLITE_CONSTRAINT_CHECK", "not_a_number"]);
    expect(await onServer("SELECT quote(quantity) FROM stock")).toEqual(["50", "9007199254740994", "3.5", "'many'"]);
  });

  test("a queued difference shows on top of what a pull brings", async () => {
    const db = await service.create(STOCK);
    let duringPull = () => {};
    const fetching = (url: string, init: RequestInit) => {
      duringPull();
      return fetch(url, init);
    };
    const replica = await device(service, db, { ...COUNTED, fetch: fetching });
    await service.rows(db, take(10));
    duringPull = () => replica.db.exec(take(1));
    await replica.sync();
    expect([replica.pending, replica.rows(QUANTITY)]).toEqual([1, [[89]]]);
  });

  test("a counter that the schema lacks is reported once", async () => {
    const errors = [];
    const { all } = await devices(STOCK, 1, {
      counters: { stock: ["qty"] },
      onError: (error) => errors.push(`${error}`),
    });
    await all[0].sync();
    expect(errors).toEqual([expect.stringContaining("stock.qty")]);
  });
});

describe("after a refusal", () => {
  async function afterRefusedSale(next: string | ((db) => void), options: DeviceOptions = {}) {
    const { db, all, onServer } = await devices(STOCK, 1, options);
    all[0].db.exec(`BEGIN; ${take(50)}; INSERT INTO orders VALUES (1, 50); COMMIT`);
    if (typeof next === "string") all[0].db.exec(next);
    else next(all[0].db);
    await service.rows(db, "INSERT INTO orders VALUES (1, 0)");
    const codes = (await refusalCodes(all[0])).slice(1);
    expect(all[0].rows("SELECT * FROM stock ORDER BY 1").flat()).toEqual(
      await onServer("SELECT * FROM stock ORDER BY 1"),
    );
    return [codes, await onServer(QUANTITY)];
  }

  test("a counter comes out right", async () => {
    expect(await afterRefusedSale(take(1), COUNTED)).toEqual([[], [99]]);
  });

  test.each([
    take(1),
    "UPDATE stock SET quantity = 49 WHERE id = 'a'",
    "UPDATE stock SET note = quantity WHERE id = 'a'",
    "DELETE FROM stock WHERE quantity < 60",
    "INSERT INTO orders SELECT 7, quantity FROM stock WHERE id = 'a'",
    "UPDATE stock SET note = (SELECT count(*) FROM orders) WHERE id = 'b'",
  ])("%s is handed back too", async (sql) => {
    expect(await afterRefusedSale(sql)).toEqual([["depends_on_refused"], [100]]);
  });

  const READ = "SELECT quantity FROM stock WHERE id = ?";
  test.each([
    ["the refused value", {}, READ, "a", "INSERT INTO orders VALUES (7, ?)", [["depends_on_refused"], [100]]],
    ["another row", {}, READ, "b", "INSERT INTO orders VALUES (7, ?)", [[], [100]]],
    [
      "a counter that it then changes",
      COUNTED,
      READ,
      "a",
      "UPDATE stock SET quantity = ? - 1 WHERE id = 'a'",
      [[], [99]],
    ],
  ])("a transaction whose own code reads %s", async (_what, options, query, id, write, expected) => {
    const work = (db) => db.transaction(() => db.prepare(write).run(db.prepare(query).get(id).quantity))();
    expect(await afterRefusedSale(work, options)).toEqual(expected);
  });

  test("what builds on a write that was handed back follows it", async () => {
    const script =
      "UPDATE stock SET note = quantity WHERE id = 'a'; INSERT INTO orders SELECT 7, note FROM stock LIMIT 1";
    expect(await afterRefusedSale(script)).toEqual([Array(2).fill("depends_on_refused"), [100]]);
  });

  test.each([
    "UPDATE stock SET note = 'other column' WHERE id = 'a'",
    "UPDATE stock SET quantity = quantity - 1 WHERE id = 'b'",
    "INSERT INTO orders VALUES (7, 1)",
    "INSERT INTO orders SELECT 7, note FROM stock WHERE id = 'a'",
  ])("%s is applied", async (sql) => {
    expect(await afterRefusedSale(sql)).toEqual([[], [100]]);
  });
});

test("a column that a statement assigns is part of the edit, changed or not", async () => {
  const script = "CREATE TABLE items(id PRIMARY KEY, qty, title, note); INSERT INTO items VALUES (1, 1, '1 kg', '')";
  const { all, onServer } = await devices(script, 2);
  all[0].db.exec("UPDATE items SET qty = 5, title = '5 kg', note = 'kept'");
  all[1].db.exec("UPDATE items SET id = 1, qty = 1, title = '1 bag'");
  for (const each of all) await each.sync();
  expect(await onServer("SELECT * FROM items")).toEqual([1, 1, "1 bag", "kept"]);
  all[0].db.exec("UPDATE items SET qty = 5");
  expect([await all[0].sync(), await onServer("SELECT qty FROM items")]).toEqual([{ pushed: 1, refused: [] }, [5]]);
});

describe("a delete", () => {
  test("of a row that has left the view is handed back, in the same words as one of a row that is gone", async () => {
    const answers = [];
    for (const rival of ["UPDATE notes SET owner = 'bob'", "DELETE FROM notes"]) {
      const { db, ann } = await annsDevice(NOTES, "notes");
      ann.db.exec("DELETE FROM notes");
      await service.rows(db, rival);
      answers.push(await ann.sync());
    }
    expect(answers[0]).toMatchObject({ pushed: 0, refused: [{ code: "row_missing", changes: [{ kind: "delete" }] }] });
    expect(answers[1]).toEqual(answers[0]);
  });

  test("of a row that is gone does nothing where no row is hidden", async () => {
    const { all } = await devices(NOTES, 2);
    for (const each of all) each.db.exec("DELETE FROM notes");
    expect([await refusalCodes(all[0]), await refusalCodes(all[1])]).toEqual([[], []]);
  });

  test("of a child that its own transaction's cascade has taken is applied", async () => {
    const { db, ann } = await annsDevice(LISTS, "lists", "items");
    ann.db.exec("BEGIN; DELETE FROM lists; DELETE FROM items; COMMIT");
    expect([await refusalCodes(ann), await service.rows(db, "SELECT * FROM items")]).toEqual([[], []]);
  });
});

const LISTS = `CREATE TABLE lists(id TEXT PRIMARY KEY, owner, name UNIQUE); INSERT INTO lists VALUES ('a', 'ann', 'food');
  CREATE TABLE items(id PRIMARY KEY, owner, list REFERENCES lists ON DELETE CASCADE); INSERT INTO items VALUES (1, 'ann', 'a')`;

describe("REPLACE on a parent", () => {
  const BOTH = "SELECT name FROM lists UNION ALL SELECT id FROM items";

  test.each([
    ["keeps the children where the device kept them", ["lists"], ["shop", 1]],
    ["deletes them where the device did", [], ["shop"]],
  ])("%s", async (_name, guarded, expected) => {
    const { db, ann } = await annsDevice(LISTS, ...guarded);
    ann.db.exec("INSERT OR REPLACE INTO lists VALUES ('a', 'ann', 'shop')");
    const shown = ann.rows(BOTH).flat();
    expect([await refusalCodes(ann), shown, (await service.rows(db, BOTH)).flat()]).toEqual([[], expected, expected]);
  });

  test("keeps a child that another device has added", async () => {
    const { db, ann } = await annsDevice(`${LISTS}; DELETE FROM items`);
    ann.db.exec("REPLACE INTO lists VALUES ('a', 'ann', 'shop')");
    await service.rows(db, "INSERT INTO items VALUES (2, 'bob', 'a')");
    expect([await refusalCodes(ann), ann.rows(BOTH).flat()]).toEqual([[], ["shop", 2]]);
  });

  test("is refused if it gives the row another key", async () => {
    const { ann } = await annsDevice(LISTS, "lists");
    ann.db.exec("REPLACE INTO lists VALUES ('b', 'ann', 'food')");
    expect([await refusalCodes(ann), ann.rows(BOTH).flat()]).toEqual([["replace_cascades"], ["food", 1]]);
  });
});

describe("two devices that upsert", () => {
  const TALLY = "CREATE TABLE tally(word TEXT PRIMARY KEY, n, note)";
  const TAGS = "CREATE TABLE tags(id INTEGER PRIMARY KEY, name UNIQUE, n)";
  const tag = (name: string) => `INSERT INTO tags(name, n) VALUES ('${name}', 1) ON CONFLICT DO UPDATE SET n = n + 1`;

  test.each([
    ["INSERT INTO tally VALUES ('a', ?, ?) ON CONFLICT (word) DO UPDATE SET n = n + excluded.n", [3, "first"]],
    [
      "INSERT INTO tally AS t VALUES ('a', ?1, ?2) ON CONFLICT DO UPDATE SET note = t.note || ?2 WHERE ?1 > 1",
      [1, "firstsecond"],
    ],
    ["INSERT INTO tally VALUES ('a', ?, ?) ON CONFLICT DO NOTHING RETURNING n", [1, "first"]],
    ["INSERT OR IGNORE INTO tally VALUES ('a', ?, ?)", [1, "first"]],
    ["REPLACE INTO tally VALUES ('a', ?, ?)", [2, "second"]],
  ])("one new key merge as the statement says: %s", async (sql, expected) => {
    const { all } = await devices(TALLY, 2);
    all[0].db.prepare(sql).run(1, "first");
    all[1].db.prepare(sql).run(2, "second");
    expect([await refusalCodes(all[0]), await refusalCodes(all[1])]).toEqual([[], []]);
    expect(all[1].rows("SELECT n, note FROM tally")).toEqual([expected]);
  });

  test("one new name merge, and may go on editing the row if it has their number", async () => {
    const { all } = await devices(TAGS, 2);
    all[0].db.exec(tag("red"));
    all[1].db.exec(`${tag("red")}; UPDATE tags SET name = 'rose'`);
    expect([await refusalCodes(all[0]), await refusalCodes(all[1])]).toEqual([[], []]);
    expect(all[1].rows("SELECT * FROM tags")).toEqual([[1, "rose", 2]]);
  });

  test("never merge by a number that both happened to choose, nor edit the stranger that has it", async () => {
    const { all } = await devices(TAGS, 3);
    all[0].db.exec(`${tag("blue")}; ${tag("red")}`);
    all[1].db.exec(`${tag("red")}; UPDATE tags SET name = 'rose'`);
    all[2].db.exec(tag("green"));
    const codes = [await refusalCodes(all[0]), await refusalCodes(all[1]), await refusalCodes(all[2])];
    expect(codes).toEqual([[], ["preview_differs"], ["SQLITE_CONSTRAINT_PRIMARYKEY"]]);
    expect(all[2].rows("SELECT * FROM tags").join(" ")).toBe("1,blue,1 2,red,2");
  });

  test("cannot reach a row that a policy hides", async () => {
    const { db, ann } = await annsDevice(NOTES, "notes");
    ann.db.exec("INSERT INTO notes(id, owner) VALUES (2, 'ann') ON CONFLICT DO UPDATE SET owner = 'ann'");
    ann.db.exec("REPLACE INTO notes(id, owner, title) VALUES (9, 'ann', 'two')");
    expect(await refusalCodes(ann)).toHaveLength(2);
    expect(await service.rows(db, "SELECT id, owner FROM notes WHERE title = 'two'")).toEqual([[2, "bob"]]);
  });

  test("cannot send a query along", async () => {
    const smuggling = (url: string, init: RequestInit) =>
      fetch(url, { ...init, body: `${init.body}`.replace("DO NOTHING", "DO UPDATE SET n = (SELECT 1)") });
    const { all } = await devices(TALLY, 1, { fetch: smuggling });
    all[0].db.exec("INSERT OR IGNORE INTO tally(word) VALUES ('a')");
    await expect(all[0].sync()).rejects.toMatchObject({ status: 400, message: expect.stringContaining("no subquery") });
  });
});
