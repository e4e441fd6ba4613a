import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { mint } from "../../worker/access/callers.ts";
import { device, openReplica } from "./devices.ts";

const service = serviceForTests("worker/main.ts");
const newFolder = scratchFolders();

describe("subsets", () => {
  const JOBS = `CREATE TABLE projects(id INTEGER PRIMARY KEY); INSERT INTO projects VALUES (7), (8);
    CREATE TABLE jobs(id INTEGER PRIMARY KEY, project REFERENCES projects, note);
    INSERT INTO jobs VALUES (1, 7, ''), (2, 8, ''), (3, 8, '')`;
  const only = (project: number) => ({ jobs: { where: "project = ?", params: [project] } });

  test("a queued write to a row that has left the subset still applies", async () => {
    const db = await service.create(JOBS);
    const replica = await device(service, db, { subsets: only(7) });
    replica.db.exec("UPDATE jobs SET note = 'queued'");
    await service.rows(db, "UPDATE jobs SET project = 8 WHERE id = 1");
    expect([await replica.sync(), replica.rows("SELECT * FROM jobs")]).toEqual([{ pushed: 1, refused: [] }, []]);
    replica.setSubsets(only(8));
    await replica.sync();
    expect(replica.rows("SELECT note FROM jobs").flat()).toEqual(["queued", "", ""]);
  });

  test("a device numbers its rows above those that it lacks, and may refer to a parent that it lacks", async () => {
    const db = await service.create(JOBS);
    const replica = await device(service, db, { subsets: { ...only(7), projects: { where: "id = 7" } } });
    replica.db.exec("INSERT INTO jobs(project) VALUES (8)");
    expect([await replica.sync(), replica.rows("SELECT id FROM jobs")]).toEqual([{ pushed: 1, refused: [] }, [[1]]]);
    expect(await service.rows(db, "SELECT max(id) FROM jobs")).toEqual([[4]]);
  });

  test("a faulty one fails the pull with its cause, after the queue has gone out", async () => {
    const db = await service.create(JOBS);
    const replica = await device(service, db);
    expect(() => replica.setSubsets({ jobs: "project = 7" } as never)).toThrow('The subset of "jobs" needs a string');
    expect(() => replica.setSubsets({ jobs: { where: "?", params: [{} as never] } })).toThrow("Parameter 1");
    replica.setSubsets({ jobs: { where: "projct = 7" } });
    replica.db.exec("DELETE FROM jobs WHERE id = 3");
    await expect(replica.sync()).rejects.toMatchObject({
      code: "bad_subset",
      message: expect.stringContaining("projct"),
    });
    expect([replica.pending, replica.rows("SELECT id FROM jobs")]).toEqual([0, [[1], [2]]]);
  });
});

describe("a large row", () => {
  const PHOTOS = `CREATE TABLE photos(id TEXT PRIMARY KEY, owner, caption UNIQUE, image);
    INSERT INTO photos VALUES ('a', 'ann', 'one', randomblob(300000)), ('b', 'ann', 'two', randomblob(3000)), ('c', 'bob', 'three', randomblob(3000))`;
  const ALL = "SELECT id, caption, hex(image) FROM photos WHERE owner = 'ann' ORDER BY id";

  test("travels as its changed columns, also when two swap a unique value", async () => {
    const db = await service.create(PHOTOS);
    const [writer, reader] = [await device(service, db), await device(service, db)];
    writer.db.exec(`BEGIN; UPDATE photos SET caption = '' WHERE id = 'a'; UPDATE photos SET caption = 'one' WHERE id = 'b';
      UPDATE photos SET caption = 'two' WHERE id = 'a'; COMMIT`);
    for (const replica of [writer, reader]) {
      await replica.sync();
      expect([replica.rows(ALL), replica.answers.at(-1).length < 1000]).toEqual([await service.rows(db, ALL), true]);
    }
  });

  test("comes whole if it enters the view with the same edit", async () => {
    const db = await service.create(`${PHOTOS}; CREATE POLICY own ON photos USING (owner = auth('sub'))`);
    const ann = await device(service, db, await mint(service, db, { access: "read", claims: { sub: "ann" } }));
    await service.rows(db, "UPDATE photos SET owner = 'ann', caption = caption || '!'");
    await ann.sync();
    expect([ann.rows(ALL), JSON.parse(ann.answers[1]).tables[0]]).toMatchObject([
      await service.rows(db, ALL),
      { rows: { length: 1 }, edits: { length: 2 } },
    ]);
  });

  test("that a damaged replica lacks makes it load everything again", async () => {
    const db = await service.create(PHOTOS);
    const losing = async (url: string, init: RequestInit) => {
      const answer = await (await fetch(url, init)).json();
      if (answer.tables[0]?.rows.length === 3 && !hasLost) hasLost = Boolean(answer.tables[0].rows.shift());
      return Response.json(answer);
    };
    let hasLost = false;
    const replica = await device(service, db, { fetch: losing });
    await service.rows(db, "UPDATE photos SET caption = 'new' WHERE id = 'a'");
    await replica.sync();
    expect([hasLost, replica.rows(ALL)]).toEqual([true, await service.rows(db, ALL)]);
  });
});

describe("a first sync that is cut off", () => {
  const ROWS = "CREATE TABLE t(id INTEGER PRIMARY KEY, n); INSERT INTO t SELECT value, 0 FROM generate_series(1, 7000)";

  /** The app is closed after two pages, and started again on its file. */
  async function restarted(db: string) {
    const path = join(newFolder(), "replica.db");
    const requests: string[] = [];
    const open = (pages: number) => {
      const network = (url: string, init: RequestInit) =>
        pages-- > 0 && requests.push(url) ? fetch(url, init) : Promise.reject(new Error("no network"));
      return openReplica({ url: service.url + db, token: ADMIN_KEY, retries: 0, fetch: network, path });
    };
    const first = await open(2);
    await expect(first.sync()).rejects.toThrow("no network");
    await first.close();
    requests.length = 0;
    return { replica: await open(100), requests };
  }

  test("goes on where it stopped, reports its progress, and ends up to date", async () => {
    const db = await service.create(ROWS);
    const { replica, requests } = await restarted(db);
    expect(() => replica.db.exec("DELETE FROM t WHERE id = 1")).toThrow("until the first sync has finished");
    expect([replica.status.lastSyncedAt, replica.pending]).toEqual([null, 0]);
    await service.rows(db, "UPDATE t SET n = 1 WHERE id IN (1, 7000); DELETE FROM t WHERE id IN (2, 6999)");
    const progress = new Set<string>();
    replica.subscribeStatus(
      (status) => status.progress && progress.add(`${status.progress.done} of ${status.progress.total}`),
    );
    await replica.sync();
    expect([requests.length, [...progress]]).toEqual([3, ["6000 of 7000", "7000 of 7000", "4 of null"]]);
    expect(replica.db.prepare("SELECT count(*), sum(n) FROM t").raw().get()).toEqual([6998, 2]);
  });

  test("begins again if the schema has changed meanwhile, and keeps no row of the first try", async () => {
    const db = await service.create(ROWS);
    const { replica } = await restarted(db);
    await service.rows(db, "DELETE FROM t WHERE id > 1; CREATE TABLE u(a)");
    await replica.sync();
    replica.db.exec("INSERT INTO u SELECT count(*) FROM t");
    await replica.sync();
    expect(await service.rows(db, "SELECT a FROM u")).toEqual([[1]]);
  });
});
