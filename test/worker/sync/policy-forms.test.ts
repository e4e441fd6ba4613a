// Whatever form a policy has, a device ends up with the rows that its token can query, is sent no table whole and no row
// that has neither changed nor entered its view, and is woken whenever its rows change.
import { expect, test } from "vitest";
import { Random } from "../../support/random.ts";
import { serviceForTests } from "../../support/service.ts";
import { mint, succeed } from "../access/callers.ts";
import { BareDevice } from "./bare-device.ts";

const service = serviceForTests("test/worker/limits/clocked-worker.ts");
const STEPS = 25;
const SCHEMA = `
  CREATE TABLE items(id INTEGER PRIMARY KEY, list INTEGER, owner TEXT COLLATE NOCASE, open, due, edits DEFAULT 0);
  CREATE TABLE lists(id INTEGER PRIMARY KEY, owner TEXT, parent, active);
  CREATE TABLE members(list TEXT, user TEXT, until, PRIMARY KEY (list, user)) WITHOUT ROWID;
  CREATE VIEW mine AS SELECT list FROM members WHERE user = auth('sub');
  CREATE VIEW clock AS SELECT unixepoch() AS now;
  INSERT INTO lists VALUES (1, 'ann', NULL, 1), (2, 'bob', 1, 1), (3, 'bob', 2, 0);
  INSERT INTO members VALUES (1, 'ann', unixepoch() + 30), (2, 'bob', 0);
  INSERT INTO items SELECT value, value % 4, iif(value % 3, 'bob', 'ANN'), value = 5, unixepoch() + 10 * value, 0
    FROM generate_series(1, 10)`;
/** Only a stranger's rows, in a list of the stranger's own. */
const STRANGER = `INSERT INTO lists VALUES (90, 'zed', NULL, 1); INSERT INTO members VALUES (90, 'zed', 9e9);
  INSERT INTO items VALUES (90, 90, 'zed', 0, 0, 0), (91, 90, 'zed', 0, 0, 0); DELETE FROM items WHERE id = 91`;

/** Under these, the server can tell that a stranger's commit does not concern the device. */
const FOLLOWED = [
  "owner = auth('sub')",
  "(SELECT auth('sub')) IS owner OR open",
  "owner IN (auth('sub'), 'all') OR list IS NULL",
  "list = auth('list') AND owner <> 'cy'",
  "list IN (SELECT value FROM json_each(auth('lists')))",
  "list IN (SELECT list FROM members WHERE user = auth('sub'))",
  "list IN mine",
  "list IN (SELECT list FROM members WHERE user = auth('sub') UNION SELECT id FROM lists WHERE owner = auth('sub'))",
  "list IN (SELECT list FROM members WHERE user = auth('sub') AND until > unixepoch())",
  "EXISTS (SELECT 1 FROM members m WHERE m.list = items.list AND m.user = auth('sub'))",
  "EXISTS (SELECT 1 FROM lists l JOIN members m ON m.list = l.id WHERE l.id = items.list AND l.active AND user = auth('sub'))",
  "auth('sub') IN (SELECT user FROM members WHERE members.list = items.list)",
  "(SELECT owner FROM lists WHERE id = items.list) = auth('sub')",
  "list = (SELECT min(id) FROM lists WHERE owner = auth('sub'))",
  "owner = auth('sub') OR EXISTS (SELECT 1 FROM members WHERE user = auth('sub') AND list = 3)",
  "owner = auth('sub') AND due > strftime('%s') + 0",
];
const OTHERS = [
  "lower(owner) = auth('sub')",
  "list >= auth('list') OR unixepoch() - 20 >= due",
  "owner <> (SELECT owner FROM lists WHERE id = 1)",
  "owner IN (SELECT user FROM members WHERE list = 2)",
  "due > (SELECT now FROM clock)",
  "datetime(due, 'unixepoch') > CURRENT_TIMESTAMP",
  "list NOT IN (SELECT list FROM members WHERE user = auth('sub'))",
  "NOT auth('sub') IN (SELECT nullif(user, 'bob') FROM members WHERE members.list = items.list)",
  "(SELECT user FROM members WHERE members.list = items.list ORDER BY until, user) = auth('sub')",
  "(SELECT count(*) FROM members WHERE members.list = items.list) = 1",
  "(SELECT active FROM lists WHERE id = 1) = (SELECT active FROM lists WHERE id = 2)",
  "list IN (SELECT l.id FROM lists l LEFT JOIN members m ON m.list = l.id AND user = auth('sub') WHERE m.user IS NULL)",
  `list IN (WITH RECURSIVE tree(id) AS (SELECT id FROM lists WHERE owner = auth('sub')
    UNION SELECT lists.id FROM lists JOIN tree ON parent = tree.id) SELECT id FROM tree)`,
  "list = auth('li' || 'st')",
  "id <= (SELECT count(*) FROM items WHERE open) + 3",
];

function anyWrite(random: Random): string {
  const [id, list, user] = [random.int(1, 12), random.int(1, 3), random.pick(["ann", "bob", "cy"])];
  const soon = `unixepoch() + ${random.int(-10, 60)}`;
  return random.pick([
    `REPLACE INTO items VALUES (${id}, ${random.pick([list, "NULL"])}, upper('${user}'), ${random.int(0, 1)}, ${soon}, ${random.int(1e3, 1e9)})`,
    `UPDATE items SET edits = edits + 1, ${random.pick([`list = ${list}`, `owner = '${user}'`, "open = NOT open"])} WHERE id = ${id}`,
    `UPDATE items SET edits = edits + 1 WHERE list = ${list}`,
    `DELETE FROM items WHERE id = ${id}`,
    `REPLACE INTO members VALUES ('${random.pick(["", "0"])}${list}', '${user}', ${soon})`,
    `UPDATE members SET until = ${soon} WHERE list = ${list}`,
    `DELETE FROM members WHERE user = '${user}'`,
    `UPDATE lists SET ${random.pick([`owner = '${user}'`, `parent = ${random.int(0, 3)}`])} WHERE id = ${list}`,
    `UPDATE lists SET active = NOT active WHERE id <= ${list}`,
  ]);
}

test.each([...FOLLOWED, ...OTHERS])("under %s", async (using) => {
  const random = new Random(using.length + Number(process.env.SEED ?? 0));
  const db = await service.create(SCHEMA);
  await succeed(service, "PUT", `${db}/policies/items`, { using });
  const renew = (list: number) =>
    mint(service, db, { access: "read", tables: ["items"], claims: { sub: "ann", list: `${list}`, lists: [list, 3] } });
  let caller = await renew(1);
  const device = new BareDevice(service, db, caller.token);
  device.protocol = random.int(1, 2);
  await device.pull();
  let wasWoken = await device.listen();
  await service.rows(db, STRANGER);
  const heardOfStranger = await wasWoken();
  if (FOLLOWED.includes(using)) expect(heardOfStranger).toBe(false);
  await device.pull();

  for (let step = 0; step < STEPS; step++) {
    const before = new Map(device.tables.get("items"));
    const roll = random.int(1, 10);
    const scripts = Array.from(
      { length: roll > 8 ? 0 : random.int(1, 2) },
      () => `${anyWrite(random)}; ${anyWrite(random)}`,
    );
    for (const script of scripts) await service.rows(db, script);
    if (roll === 9) await succeed(service, "POST", `${db}/app/pass/15000`);
    if (roll === 10) caller = await renew(random.int(1, 3));
    device.token = caller.token;
    const heard = await wasWoken();
    const { reloaded, rows } = await device.pull();
    const expected = (await caller.query("SELECT * FROM items")).map((row) => JSON.stringify(row)).sort();
    const needless = rows
      .map((row) => row.split(" ")[1])
      .filter((key) => before.get(key) === device.tables.get("items").get(key));
    expect([device.rows("items"), reloaded, needless], scripts.join("\n")).toEqual([expected, [], []]);
    if (scripts.length > 0 && `${[...before.values()].sort()}` !== `${expected}`)
      expect(heard, scripts.join("\n")).toBe(true);
    if (roll === 10) wasWoken = await device.listen();
  }
});
