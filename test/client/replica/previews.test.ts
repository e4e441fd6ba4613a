import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { device, refusalCodes } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const SCHEMA = `
  CREATE TABLE projects(name TEXT PRIMARY KEY);
  CREATE TABLE boards(id INTEGER PRIMARY KEY, project, title, made DEFAULT (random()));
  CREATE TABLE cards(name TEXT PRIMARY KEY, board REFERENCES boards);
  CREATE TABLE templates(title); INSERT INTO templates VALUES ('main');
  CREATE TRIGGER furnish AFTER INSERT ON projects BEGIN
    INSERT INTO boards(project, title) SELECT new.name, title FROM templates;
  END`;
const CREATE = "INSERT INTO projects VALUES ('mine')";
const EDIT = "UPDATE boards SET title = 'edited' WHERE id = 1";
const RIVAL = "INSERT INTO projects VALUES ('theirs')";
const BOARDS = "SELECT project || ' ' || title FROM boards ORDER BY id";

async function start(script = SCHEMA, options = {}) {
  const db = await service.create(script);
  return {
    db,
    replica: await device(service, db, options),
    boards: async () => (await service.rows(db, BOARDS)).flat(),
  };
}

test.each([`${CREATE}; ${EDIT}`, `BEGIN; ${CREATE}; ${EDIT}; COMMIT`])(
  "an edit of a trigger's row is applied when the server gives it the same key: %s",
  async (script) => {
    const { replica, boards } = await start(`${SCHEMA}; INSERT INTO templates VALUES ('more')`);
    replica.db.exec(script);
    expect([await refusalCodes(replica), await boards()]).toEqual([[], ["mine edited", "mine more"]]);
  },
);

test.each([EDIT, "DELETE FROM boards", "INSERT INTO cards VALUES ('card', 1)"])(
  "%s is handed back when that key is another row's, and the queue goes on",
  async (write) => {
    const { db, replica, boards } = await start();
    replica.db.exec(`${CREATE}; ${write}; INSERT INTO projects VALUES ('later')`);
    await service.rows(db, RIVAL);
    expect(await refusalCodes(replica)).toEqual(["preview_differs"]);
    expect([await boards(), replica.rows("SELECT * FROM cards")]).toEqual([
      ["theirs main", "mine main", "later main"],
      [],
    ]);
  },
);

test("a transaction that makes such a row and edits it is handed back whole", async () => {
  const { db, replica, boards } = await start();
  replica.db.exec(`BEGIN; ${CREATE}; ${EDIT}; COMMIT`);
  await service.rows(db, RIVAL);
  expect([await refusalCodes(replica), await boards()]).toEqual([["preview_differs"], ["theirs main"]]);
});

test("the same numbers on other rows do not pass", async () => {
  const { db, replica, boards } = await start(`${SCHEMA}; INSERT INTO templates VALUES ('more')`);
  replica.db.exec(`${CREATE}; ${EDIT}`);
  await service.rows(db, "DELETE FROM templates WHERE title = 'main'; INSERT INTO templates VALUES ('main')");
  expect([await refusalCodes(replica), await boards()]).toEqual([["preview_differs"], ["mine more", "mine main"]]);
});

test.each(["lost answer", "failed pull", "pull under way"])("an edit after a %s is handed back too", async (moment) => {
  let isArmed = false;
  const network = async (url: string, init: RequestInit) => {
    const response = await fetch(url, init);
    if (!isArmed || !url.endsWith(moment === "lost answer" ? "push" : "pull")) return response;
    isArmed = false;
    replica.db.exec(EDIT);
    return moment === "pull under way" ? response : Promise.reject(new Error("no network"));
  };
  const { db, replica, boards } = await start(SCHEMA, { fetch: network });
  replica.db.exec(CREATE);
  await service.rows(db, RIVAL);
  isArmed = true;
  await replica.sync().catch(() => undefined);
  await replica.sync();
  expect(replica.refusals().map(({ code }) => code)).toEqual(["preview_differs"]);
  expect([await boards(), replica.rows(BOARDS).flat()]).toEqual(Array(2).fill(["theirs main", "mine main"]));
});

test("a key that a trigger states holds if its row is there already, but not if the trigger states another", async () => {
  const { db, replica } = await start(`CREATE TABLE users(id INTEGER PRIMARY KEY);
    CREATE TABLE posts(name PRIMARY KEY, user REFERENCES users); CREATE TABLE log(user, n, what, PRIMARY KEY (user, n));
    CREATE TRIGGER enrol BEFORE INSERT ON posts BEGIN
      INSERT OR IGNORE INTO users VALUES (new.user);
      INSERT INTO log SELECT new.user, count(*), new.name FROM log;
    END`);
  replica.db.exec("INSERT INTO posts VALUES ('mine', 7); UPDATE log SET what = 'edited'");
  await service.rows(db, "INSERT INTO posts VALUES ('theirs', 7)");
  expect(await refusalCodes(replica)).toEqual(["preview_differs"]);
  expect(replica.rows("SELECT what FROM log ORDER BY n").flat()).toEqual(["theirs", "mine"]);
});

test.each([
  ["visible", "main", []],
  ["hidden", "main", [[0, 0]]],
  ["hidden", "other", [[0, 0]]],
])("a preview of a %s row that guesses its title as %s strays at %j", async (visibility, guess, strayed) => {
  const db = await service.create(`${SCHEMA};
    CREATE POLICY fill ON boards FOR INSERT WITH CHECK (true);
    CREATE POLICY look ON boards FOR SELECT USING (${visibility === "visible"})`);
  const { token } = (await service.call("POST", `${db}/tokens`, { access: "write" })).body;
  const answers = [];
  const relay = async (url, init) => {
    if (!String(url).endsWith("/push")) return fetch(url, init);
    const response = await fetch(url, { ...init, body: init.body.replace('"main"', JSON.stringify(guess)) });
    answers.push((await response.clone().json()).strayed);
    return response;
  };
  const replica = await device(service, db, { token, fetch: relay });
  replica.db.exec(CREATE);
  await replica.sync();
  expect(answers).toEqual([strayed]);
});
