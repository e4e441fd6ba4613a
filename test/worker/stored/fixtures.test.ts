// Every release must open what every earlier one stored.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt, SignJWT } from "jose";
import { describe, expect, test, vi } from "vitest";
import { DatabaseClient, Replica, ServiceClient } from "../../../client/index.ts";
import { fileStore } from "../../../node/index.ts";
import { FORMAT_VERSION } from "../../../worker/storage/layout.ts";
import { askSqlite } from "../sqlite-files.ts";
import { ADMIN_KEY, digestOf, FIRST_PART, FIXTURES, KEYED_WRITE, type Manifest, PROVIDER_SECRET } from "./contents.ts";
import { servedFixture } from "./served-fixture.ts";

const archives = readdirSync(FIXTURES).filter((name) => /^(?:format-\d+|release-[\d.]+)\.tar\.gz$/.test(name));
const MINUTE = 60_000;

test("the current format has a fixture, which `npm run fixture` writes", () => {
  expect(archives).toContain(`format-${FORMAT_VERSION}.tar.gz`);
});

// The tests that only read come first.
describe.each(archives)("%s", (archive) => {
  const { folder, manifest, server } = servedFixture<Manifest>(archive);
  const acme = (token: string | null = ADMIN_KEY) =>
    new DatabaseClient({ url: `${server.url}/db/acme`, token: token ?? undefined });
  const rows = async (sql: string, token?: string) => (await acme(token).sql(sql)).rows;
  const fileAt = async (version: string) => (await acme().request("GET", "/file", { query: { version } })).bytes();

  test("the catalog, the rollout, and each database's facts, settings, policies and migrations are as they were", async () => {
    for (const [path, answer] of Object.entries(manifest.answers)) {
      const response = await fetch(server.url + path, { headers: { authorization: `Bearer ${ADMIN_KEY}` } });
      expect(await response.json(), path).toMatchObject(answer as object);
    }
    const tenants = await Array.fromAsync(
      new ServiceClient({ url: server.url, token: ADMIN_KEY }).schema("crm").tenants(),
    );
    expect(tenants.map(({ name, status }) => `${name} ${status}`)).toEqual([
      "acme done",
      "clashing failed",
      "copy done",
    ]);
  });

  test("each kept version has the same bytes, and real SQLite finds it sound", async () => {
    expect(Object.keys(manifest.versions).length).toBeGreaterThan(8);
    for (const [version, digest] of Object.entries(manifest.versions)) {
      const file = await fileAt(version);
      expect(digestOf(file), `version ${version}`).toBe(digest);
      expect(askSqlite(file, "PRAGMA integrity_check")).toEqual([["ok"]]);
    }
  });

  test("tokens, the identity provider and public tables let in the same callers", async () => {
    const { ann, limited, revoked } = manifest.tokens;
    expect(await rows("SELECT id FROM notes", ann)).toEqual([[1], [4]]);
    expect(await rows("SELECT count(*) FROM own", limited)).toEqual([[0]]);
    await expect(rows("SELECT id FROM notes", limited)).rejects.toMatchObject({ status: 403 });
    await expect(rows("SELECT 1", revoked)).rejects.toMatchObject({ status: 401 });
    const bob = new SignJWT({ sub: "bob", exp: Math.round((manifest.writtenAt + 60 * MINUTE) / 1000) });
    const jwt = await bob.setProtectedHeader({ alg: "HS256" }).sign(new TextEncoder().encode(PROVIDER_SECRET));
    expect(await rows("SELECT id FROM notes", jwt)).toEqual([[2]]);
    expect(await acme(null).rest("GET", "colours")).toEqual([{ name: "red" }]);
  });

  test("a write with a stored idempotency key gets its first answer", async () => {
    expect((await acme().sql(KEYED_WRITE.sql, [], { idempotencyKey: KEYED_WRITE.key })).rows).toEqual([[1]]);
    expect(await rows("SELECT n FROM counter")).toEqual([[101]]);
  });

  test("the replica pushes its queue, each write once, and pulls what it missed", async () => {
    const store = fileStore(join(folder, "replica.sqlite"));
    const replica = await Replica.open({ url: acme().url, token: manifest.tokens.ann, store });
    const titles = () => replica.db.prepare("SELECT title FROM notes ORDER BY id").raw().all().flat();
    expect([replica.pending, titles()]).toEqual([2, ["oat milk", "queued"]]);
    expect((await replica.sync()).refused).toEqual([]);
    expect([replica.pending, titles()]).toEqual([0, ["oat milk", "queued", "not pulled"]]);
    await replica.close();
    expect(await rows("SELECT n, (SELECT title FROM notes WHERE id = 3) FROM counter")).toEqual([[101, "queued"]]);
  });

  test("the unfinished upload goes on", async () => {
    const { upload } = manifest;
    await acme().request("PUT", `/uploads/${upload}`, { query: { offset: FIRST_PART.length }, body: "2\n" });
    const query = { upload, size: FIRST_PART.length + 2, table: "ones", format: "csv" };
    await vi.waitUntil(async () => (await acme().request("POST", "/import", { query })).status === 200, 30_000);
    expect(await rows("SELECT count(*), sum(n) FROM ones")).toEqual([[40_001, 40_002]]);
  });

  test("it takes small and large writes, keeps its history meanwhile, and can be restored", async () => {
    for (let id = 0; id < 140; id++) await acme().sql("UPDATE wide SET pad = upper(pad) WHERE id = ?", [id]);
    await rows("UPDATE wide SET pad = printf('%.3000c', 'y')");
    const judged = "SELECT *, (SELECT count(DISTINCT pad) FROM wide) FROM pragma_integrity_check";
    expect(askSqlite(await (await acme().download()).bytes(), judged)).toEqual([["ok", 1]]);
    const [version, digest] = Object.entries(manifest.versions).at(-2) as [string, string];
    await acme().restore({ version: Number(version) });
    expect(digestOf(await fileAt(version))).toBe(digest);
    const query = "SELECT * FROM wide";
    expect(await rows(query)).toEqual(askSqlite(await fileAt(version), query));
  });

  test("its tokens can be revoked, also once it has minted new ones", async () => {
    const { ann, limited } = manifest.tokens;
    for (const token of [ann, limited]) {
      expect(await rows("SELECT 1", token)).toEqual([[1]]);
      await acme().revokeToken(decodeJwt(token).jti as string);
      await expect(rows("SELECT 1", token)).rejects.toMatchObject({ status: 401 });
      await acme().createToken({ access: "read" });
    }
  });
});
