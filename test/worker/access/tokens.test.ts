import { base64url, decodeJwt, UnsecuredJWT } from "jose";
import { expect, onTestFinished, test, vi } from "vitest";
import { startServer } from "../../../cli/server/server.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, Service, serviceForTests } from "../../support/service.ts";
import { callerWith, mint, NOTES, OWN_ROWS, succeed } from "./callers.ts";

const service = serviceForTests();
const newFolder = scratchFolders();

test("claims keep their types, and callers who share a statement get their own", async () => {
  const db = await service.create();
  const claims = '{"text":"it\'s","big":9007199254740993,"real":1.5,"yes":true,"list":[9007199254740993],"none":null}';
  const first = await mint(service, db, `{"access":"read","claims":${claims}}`);
  const second = await mint(service, db, { access: "owner", claims: { text: "other" } });
  const names = ["text", "big", "real", "yes", "list", "none", "constructor"];
  const sql = `SELECT ${names.map((name) => `auth('${name}')`)}`;
  expect(await first.query(sql)).toEqual([
    ["it's", { int: "9007199254740993" }, 1.5, 1, "[9007199254740993]", null, null],
  ]);
  expect(await second.query(sql)).toEqual([["other", null, null, null, null, null, null]]);
  expect(await service.rows(db, sql)).toEqual([names.map(() => null)]);
});

test("a token that was in use expires", async () => {
  const caller = await mint(service, await service.create(), { access: "read", expiresIn: 1.5 });
  expect(await caller.query("SELECT 1")).toEqual([[1]]);
  const expired = { status: 401, body: { message: "The token has expired." } };
  await vi.waitFor(async () => expect(await caller.call("GET", "")).toMatchObject(expired), 5000);
});

test("revoking a token stops it at once and leaves the others, and revoking all stops those too", async () => {
  const db = await service.create();
  const [first, second] = [await mint(service, db, { access: "read" }), await mint(service, db, { access: "read" })];
  const answers = async () => [await first.query("SELECT 1"), await second.query("SELECT 1")];
  expect(await answers()).toEqual([[[1]], [[1]]]);
  await succeed(service, "DELETE", `${db}/tokens/${first.id}`);
  expect((await service.call("DELETE", `${db}/tokens/`)).status).toBe(400);
  expect(await answers()).toEqual([401, [[1]]]);
  await succeed(service, "DELETE", `${db}/tokens`);
  expect(await (await mint(service, db, { access: "read" })).query("SELECT 1")).toEqual([[1]]);
  expect(await answers()).toEqual([401, 401]);
  expect((await service.call("DELETE", `${db}/tokens/nonsense`)).status).toBe(404);
});

test("revoking the id of another database's token, or a mistyped id, is an error", async () => {
  const [db, other] = [await service.create(), await service.create()];
  const [own, foreign] = [await mint(service, db, { access: "read" }), await mint(service, other, { access: "read" })];
  const mistyped = Array.from(
    own.id,
    (letter, at) => own.id.slice(0, at) + (letter === "1" ? 2 : 1) + own.id.slice(at + 1),
  );
  const released = `04102444800-${"a".repeat(22)}`;
  for (const id of [foreign.id, ...mistyped, own.id.slice(0, -1), `${own.id}a`, released]) {
    expect(await service.call("DELETE", `${db}/tokens/${id}`), id).toMatchObject({
      status: 404,
      body: { code: "unknown_token" },
    });
  }
  expect([await own.query("SELECT 1"), await foreign.query("SELECT 1")]).toEqual([[[1]], [[1]]]);
  await succeed(service, "DELETE", `${db}/tokens`);
  expect(await succeed(service, "DELETE", `${db}/tokens/${own.id}`)).toEqual({ id: own.id, revoked: true });
});

test("a token dies with its database, and the next of that name has none of its rules", async () => {
  const db = await service.create(NOTES);
  await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
  await succeed(service, "PATCH", db, { public: ["colours"] });
  const old = await mint(service, db, { access: "owner" });
  expect(await old.query("SELECT 1")).toEqual([[1]]);
  await succeed(service, "DELETE", db);
  expect(await old.query("SELECT 1")).toBe(401);
  await succeed(service, "PUT", db);
  await service.rows(db, NOTES);
  expect(await (await mint(service, db, { access: "read" })).query("SELECT count(*) FROM notes")).toEqual([[2]]);
  expect(await old.query("SELECT 1")).toBe(401);
  expect((await callerWith(service, db).call("GET", "/rest/colours")).status).toBe(401);
});

test("an altered or unsigned token is refused", async () => {
  const db = await service.create();
  const { token = "" } = await mint(service, db, { access: "read" });
  const [header, , signature] = token.split(".");
  const payload = { ...decodeJwt(token), access: "owner" };
  const altered = [header, base64url.encode(JSON.stringify(payload)), signature].join(".");
  for (const text of [altered, new UnsecuredJWT(payload).encode(), token.slice(0, -4), "a.b.c"]) {
    expect(await callerWith(service, db, text).query("SELECT 1"), text).toBe(401);
  }
});

test.each([
  [{}, '"access"'],
  [{ access: "admin" }, '"access"'],
  [{ access: "read", expiresIn: 0 }, '"expiresIn"'],
  [{ access: "read", expiresIn: "1h" }, '"expiresIn"'],
  [{ access: "read", claims: ["a"] }, '"claims"'],
  [{ access: "read", claims: { long: "x".repeat(9000) } }, "fewer claims"],
  [{ access: "read", table: ["notes"] }, 'unknown field "table"'],
  [{ access: "read", tables: ["nots"] }, '"nots"'],
  [{ access: "read", tables: ["sqlite_master"] }, '"sqlite_master"'],
  [{ access: "owner", tables: ["notes"] }, "owner token"],
  [{ access: "owner", via: ["rest"] }, "owner token"],
  [{ access: "owner", limits: { maxSteps: 5 } }, "owner token"],
  [{ access: "read", via: [] }, '"via"'],
  [{ access: "read", via: ["graphql"] }, "via"],
  [{ access: "read", limits: { requestsPerDay: 5 } }, "requestsPerDay"],
  [{ access: "read", limits: { maxSteps: 0 } }, "limits.maxSteps"],
  [{ access: "read", limits: { requestsPerMonth: 1.5 } }, "limits.requestsPerMonth"],
])("bad terms %#: the refusal names the fault", async (terms, fault) => {
  const { status, body } = await service.call("POST", `${await service.create(NOTES)}/tokens`, terms);
  expect([status, `${body.message} ${body.hint}`]).toEqual([400, expect.stringContaining(fault)]);
});

test("a list of tables gives those, and the public ones to read", async () => {
  const db = await service.create(NOTES);
  const caller = await mint(service, db, { access: "write", tables: ["NOTES"] });
  expect(await caller.query("DELETE FROM notes WHERE id = 1 RETURNING id")).toEqual([[1]]);
  expect(await caller.query("SELECT * FROM colours")).toBe(403);
  expect(await (await mint(service, db, { access: "read", tables: [] })).query("SELECT * FROM notes")).toBe(403);
  await succeed(service, "PATCH", db, { public: ["colours"] });
  expect(await caller.query("SELECT * FROM colours")).toEqual([["red"]]);
  expect(await caller.query("DELETE FROM colours")).toBe(403);
});

test("tokens, revocations and rules outlast a restart, but tokens not a new admin key", async () => {
  const folder = newFolder();
  const own = new Service();
  let stop = async () => {};
  const restart = async (adminKey: string) => {
    await stop();
    ({ url: own.url, stop } = await startServer({ script: "dist/server/worker.js", folder, port: 0, adminKey }));
  };
  onTestFinished(() => stop());
  await restart(ADMIN_KEY);
  const db = await own.create(NOTES);
  await succeed(own, "PUT", `${db}/policies/notes`, OWN_ROWS);
  const kept = await mint(own, db, { access: "read", tables: ["notes"], claims: { sub: "ann" } });
  const revoked = await mint(own, db, { access: "read" });
  await succeed(own, "DELETE", `${db}/tokens/${revoked.id}`);
  await own.rows(db, "ALTER TABLE notes RENAME TO memos");
  await restart(ADMIN_KEY);
  expect([await kept.query("SELECT id FROM memos"), await revoked.query("SELECT 1")]).toEqual([[[1]], 401]);
  await restart("another key");
  expect(await kept.query("SELECT 1")).toBe(401);
});
