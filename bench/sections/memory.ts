import { createReadStream, createWriteStream } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { text } from "node:stream/consumers";
import { finished, pipeline } from "node:stream/promises";
import { call } from "../datasets/dataset.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { query, send, sendJson } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startWatched } from "../harness/watched-server.ts";

const LARGE = "large tenant";
const MANY = "many tenants";
const REBUILD = "rebuild";
/** What a row of `events` takes in the file, with its share of unused space. */
const EVENT_BYTES = 512;
const NOTES_PER_TENANT = 200;
const PARALLEL_REQUESTS = 8;

const TAGS = `CREATE INDEX events_by_label ON events (label);
  CREATE TABLE tags (event INTEGER NOT NULL REFERENCES events (id) ON DELETE CASCADE);
  INSERT INTO tags SELECT id FROM events WHERE id % 10 = 0`;
const REBUILDS: Readonly<Record<string, string>> = {
  "ALTER COLUMN": "ALTER TABLE events ALTER COLUMN kind TYPE TEXT",
  script: `CREATE TABLE __new_events (id INTEGER PRIMARY KEY, kind INTEGER NOT NULL, label TEXT, body TEXT, seen DEFAULT 0);
    INSERT INTO __new_events ("id", "kind", "label", "body", "seen") SELECT "id", "kind", "label", "body", "seen" FROM events;
    DROP TABLE events;
    ALTER TABLE __new_events RENAME TO events;
    CREATE INDEX events_by_label ON events (label)`,
};

/** The JavaScript heap and buffers of the Worker's isolate, read through workerd's inspector and from inside. */
export async function memory(bench: Bench): Promise<void> {
  if (bench.isSelected(LARGE)) await bench.attempt(LARGE, () => largeTenant(bench));
  if (bench.isSelected(MANY)) await bench.attempt(MANY, () => manyTenants(bench));
  if (bench.isSelected(REBUILD)) await bench.attempt(REBUILD, () => rebuild(bench));
}

async function largeTenant(bench: Bench): Promise<void> {
  const rows = bench.sizes.largeFileBytes / EVENT_BYTES;
  const [original, downloaded] = ["original", "downloaded"].map((name) => join(bench.folder, `${name}.sqlite`));
  writeEvents(original, rows);
  const { url, watch } = await startWatched(bench, "large", "maxSteps=1000000000");
  const tenant = `${url}/db/large`;
  const compare = (step: string, sql: string): Promise<void> => {
    const expected = askSqlite(original, sql);
    return watch(`${LARGE}: ${step}`, async () => requireEqualRows(sql, await query(tenant, sql), expected));
  };
  await sendJson("PUT", tenant, {});
  await watch(`${LARGE}: upload`, async () => text(await send("PUT", `${tenant}/file`, createReadStream(original))));
  await compare("scan", "SELECT count(*), sum(length(body)), max(label) FROM events WHERE kind < 90");
  await compare("sort", `SELECT id, label, body FROM events ORDER BY label, id LIMIT -1 OFFSET ${rows - 5}`);
  await watch(`${LARGE}: index`, () => query(tenant, "CREATE INDEX events_by_label ON events (label, kind)"));
  await watch(`${LARGE}: download`, async () =>
    pipeline(await send("GET", `${tenant}/file`), createWriteStream(downloaded)),
  );
  await watch(`${LARGE}: dump`, async () => finished((await send("GET", `${tenant}/dump`)).resume()));
  requireEqualRows("", askSqlite(downloaded, "PRAGMA integrity_check"), [["ok"]]);
  requireEqualRows("", askSqlite(downloaded, "SELECT count(label) FROM events INDEXED BY events_by_label"), [[rows]]);
}

/** Rebuilds a parent table twice: by ALTER TABLE, and by a script like drizzle-kit's. */
async function rebuild(bench: Bench): Promise<void> {
  const rows = bench.sizes.rebuiltRows;
  const [original, downloaded] = ["before", "after"].map((name) => join(bench.folder, `${name}-rebuild.sqlite`));
  writeEvents(original, rows);
  const { url, watch } = await startWatched(bench, "rebuild");
  const tenant = `${url}/db/rebuild`;
  await sendJson("PUT", tenant, {});
  await text(await send("PUT", `${tenant}/file`, createReadStream(original)));
  await query(tenant, TAGS);
  for (const [name, sql] of Object.entries(REBUILDS)) {
    await watch(`${REBUILD}: ${name}`, () => sendJson("POST", `${tenant}/migrations`, { migrations: [{ name, sql }] }));
  }
  await pipeline(await send("GET", `${tenant}/file`), createWriteStream(downloaded));
  const summary = "SELECT count(*), sum(id * kind), max(label), sum(length(body)) FROM events";
  requireEqualRows(summary, askSqlite(downloaded, summary), askSqlite(original, summary));
  requireEqualRows("", askSqlite(downloaded, "SELECT count(*) FROM tags"), [[rows / 10]]);
  requireEqualRows("", askSqlite(downloaded, "PRAGMA integrity_check"), [["ok"]]);
}

function writeEvents(path: string, rows: number): void {
  const file = new DatabaseSync(path);
  file.exec(`CREATE TABLE events (id INTEGER PRIMARY KEY, kind INTEGER, label TEXT, body TEXT);
    WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < ${rows})
    INSERT INTO events SELECT id, id % 100, hex(randomblob(12)), hex(randomblob(230)) FROM ids`);
  file.close();
}

export function askSqlite(path: string, sql: string): unknown[][] {
  const file = new DatabaseSync(path, { readOnly: true });
  try {
    return file.prepare(sql).all().map(Object.values);
  } finally {
    file.close();
  }
}

/** An idle object leaves memory after some seconds, so the last step visits them all again in quick rounds. */
async function manyTenants(bench: Bench): Promise<void> {
  const { url, watch } = await startWatched(bench, "many");
  const tenants = Array.from({ length: bench.sizes.tenants }, (_, number) => `${url}/db/tenant-${number}`);
  const statements = [
    call("CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT NOT NULL, body TEXT, views INTEGER DEFAULT 0)"),
    call("CREATE INDEX notes_by_title ON notes (title)"),
    call(`WITH RECURSIVE ids (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < ${NOTES_PER_TENANT})
      INSERT INTO notes (id, title, body) SELECT id, 'Note ' || id, hex(randomblob(100)) FROM ids`),
  ];
  await watch(`${MANY}: create and fill`, () =>
    visitAll(tenants, async (tenant) => {
      await sendJson("PUT", tenant, {});
      await sendJson("POST", `${tenant}/batch`, { statements });
    }),
  );
  await watch(`${MANY}: read and write`, async () => {
    for (let round = 1; round <= 3; round++) {
      await visitAll(tenants, async (tenant) => {
        await query(tenant, `UPDATE notes SET views = views + 1 WHERE title = 'Note ${round}'`);
        await sendJson("GET", `${tenant}/rest/notes?id=eq.${round}`);
        requireEqualRows("", await query(tenant, "SELECT count(*), sum(views) FROM notes"), [
          [NOTES_PER_TENANT, round],
        ]);
      });
    }
  });
}

async function visitAll(tenants: readonly string[], visit: (tenant: string) => Promise<void>): Promise<void> {
  const queue = tenants.values();
  const work = async (): Promise<void> => {
    for (const tenant of queue) await visit(tenant);
  };
  await Promise.all(Array.from({ length: PARALLEL_REQUESTS }, work));
}
