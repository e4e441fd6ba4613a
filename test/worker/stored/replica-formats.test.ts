// A replica's file of each format opens with its queue whole. write/replicas.ts has the story, and the fixtures of
// release 0.1.0 have format 1.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FORMAT } from "../../../client/replica/ledger.ts";
import { KINDS, openReplica } from "../../client/replica/devices.ts";
import { ADMIN_KEY, FIXTURES } from "./contents.ts";
import { servedFixture } from "./served-fixture.ts";

const archives = readdirSync(FIXTURES).filter((name) => name.startsWith("replica-format-"));

test("the current format has a fixture, which `npm run fixture` writes", () => {
  expect(archives).toContain(`replica-format-${FORMAT}.tar.gz`);
});

describe.each(archives)("%s", (archive) => {
  const { folder, manifest, server } = servedFixture<{ writtenAt: number; token: string }>(archive);

  test("each kind keeps its owner, its refusal and its own table, and pushes what its queue meant", async () => {
    for (const [earlier, kind] of KINDS.entries()) {
      const options = { url: `${server.url}/db/shop`, kind, path: join(folder, `${kind}.sqlite`) };
      await expect(openReplica({ ...options, token: ADMIN_KEY })).rejects.toThrow("another user");
      const replica = await openReplica({ ...options, token: manifest.token });
      expect(replica.refusals()).toMatchObject([{ code: "SQLITE_CONSTRAINT_PRIMARYKEY" }]);
      expect(await replica.sync()).toEqual({ pushed: 3, refused: [] });
      const query = `SELECT text, a.quantity, a.note, uses, b.quantity, b.owner FROM drafts, tags, stock a, stock b
        WHERE a.id = 'a' AND b.id = '${kind} taken'`;
      expect(replica.db.prepare(query).raw().all()).toEqual([[kind, 49 - earlier, null, 1 + earlier, 5, "ann"]]);
      await replica.close();
    }
  });
});
