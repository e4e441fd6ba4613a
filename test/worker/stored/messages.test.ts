// Apps in the field go on speaking as their release did. write/messages.ts has the story that was recorded.
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DatabaseClient } from "../../../client/index.ts";
import type { PullStart } from "../../../formats/sync/messages.ts";
import { KINDS, openReplica } from "../../client/replica/devices.ts";
import { ADMIN_KEY, type Exchange, FIXTURES, type SyncManifest } from "./contents.ts";
import { servedFixture } from "./served-fixture.ts";

const archives = readdirSync(FIXTURES).filter((name) => name.endsWith("-sync.tar.gz"));
/** A cursor is opaque, a time is the clock's, and the words of an error may be improved. */
const FREE_FIELDS = new Set(["cursor", "time", "message", "hint", "details", "requestId"]);

/**
 * Matches an answer that has all that the recorded one had. It may have gained fields. An id of a table or a column
 * must be the same, unless it is past `newestStoredId` and so was given out after the upgrade.
 */
function like(recorded: object, newestStoredId: number) {
  const isFree = (name: string, value: unknown) =>
    FREE_FIELDS.has(name) || (["id", "newestId"].includes(name) && (value as number) > newestStoredId);
  const loosen = (name: string, value) =>
    value !== null && isFree(name, value) ? expect.any(value.constructor) : value;
  return JSON.parse(JSON.stringify(recorded), loosen);
}

test("release 0.1.0 has recorded messages", () => {
  expect(archives).toContain("release-0.1.0-sync.tar.gz");
});

describe.each(archives)("the messages of %s", (archive) => {
  const { manifest, server } = servedFixture<SyncManifest>(archive);

  test("each request gets the answer that it got from that release", async () => {
    // A device sends back the cursor that it was given. Those from before the upgrade go as they are.
    const cursors = new Map<unknown, string>();
    const bodyOf = ({ body }: Exchange["request"]) => {
      const { cursor } = JSON.parse(body);
      return cursors.has(cursor) ? body.replace(cursor, cursors.get(cursor) as string) : body;
    };
    expect(manifest.exchanges.length).toBeGreaterThan(30);
    const starts = manifest.exchanges.map(({ answer }) => answer.start as PullStart | undefined);
    const newestStoredId = starts.find((start) => start?.schema)?.schema?.newestId as number;
    for (const { topic, request, status, answer } of manifest.exchanges) {
      const response = await fetch(server.url + request.path, { ...request, body: bodyOf(request) });
      const present = await response.json();
      expect([response.status, present], `${request.path}, in ${topic}`).toMatchObject([
        status,
        like(answer, newestStoredId),
      ]);
      if (answer.cursor) cursors.set(answer.cursor, present.cursor);
    }
  });

  test("the live socket takes the same handshake, and says the same words", async () => {
    const { path, offered, accepted, ping, pong, changed } = manifest.socket;
    const socket = new WebSocket(server.url.replace("http", "ws") + path, offered);
    const nextMessage = async () => (await once(socket, "message"))[0].data;
    await once(socket, "open");
    socket.send(ping);
    expect([socket.protocol, await nextMessage()]).toEqual([accepted, pong]);
    const heard = nextMessage();
    await new DatabaseClient({ url: `${server.url}/db/phones`, token: ADMIN_KEY }).sql("DELETE FROM loose");
    expect(await heard).toBe(changed);
    socket.close();
  });
});

describe.each(archives.flatMap((archive) => KINDS.map((kind) => [archive, kind] as const)))(
  "the replica's file of %s, opened by the %s kind",
  (archive, kind) => {
    const { folder, manifest, server } = servedFixture<SyncManifest>(archive);

    test("keeps its refusal, and its queue follows two renames back through a restore", async () => {
      const db = new DatabaseClient({ url: `${server.url}/db/phones`, token: ADMIN_KEY });
      const path = join(folder, "replica.sqlite");
      const replica = await openReplica({ url: db.url, token: manifest.token, kind, path });
      const rows = (sql: string) => replica.db.prepare(sql).raw().all();
      expect([replica.pending, rows("SELECT value FROM kinds WHERE a = 'applied'")]).toEqual([2, [[1.5]]]);
      expect(replica.refusals()).toMatchObject([
        { code: "SQLITE_CONSTRAINT_UNIQUE", changes: [{ kind: "insert", table: "notes", key: { id: 10 } }] },
      ]);

      // The present code stores a change of its own on top of the release's ids, and must then find those beneath it.
      await db.sql("ALTER TABLE notes RENAME TO cards");
      await db.removePolicy("cards");
      await db.restore({ version: manifest.beforeRename });
      expect(await replica.sync()).toEqual({ pushed: 2, refused: [] });
      const written = "SELECT title, word FROM memos, audit WHERE memos.id = 4";
      expect([rows(written), (await db.sql(written)).rows]).toEqual(Array(2).fill([["brown rice", "queued"]]));
      await replica.close();
    });
  },
);
