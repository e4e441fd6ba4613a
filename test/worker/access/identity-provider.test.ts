import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { exportJWK, generateKeyPair, type JWTPayload, SignJWT } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { callerWith, mint, NOTES, OWN_ROWS, succeed } from "./callers.ts";
import { miniflareService } from "./miniflare-service.ts";

const service = miniflareService();
const SECRET = "a secret of at least thirty-two characters";
const IDS = "SELECT id FROM notes";
const pair = await generateKeyPair("ES256");
const jwks = { keys: [{ ...(await exportJWK(pair.publicKey)), kid: "first" }] };

function sign(claims: JWTPayload, key: string | CryptoKey = SECRET) {
  const jwt = new SignJWT({ sub: "ann", exp: Math.floor(Date.now() / 1000) + 600, ...claims });
  if (typeof key === "string") return jwt.setProtectedHeader({ alg: "HS256" }).sign(new TextEncoder().encode(key));
  return jwt.setProtectedHeader({ alg: "ES256", kid: "first" }).sign(key);
}

async function trusting(jwt: object) {
  const db = await service.create(NOTES);
  await succeed(service, "PUT", `${db}/policies/notes`, OWN_ROWS);
  await succeed(service, "PATCH", db, { jwt: { access: "read", ...jwt } });
  const query = async (token: string | Promise<string>, sql = IDS) => callerWith(service, db, await token).query(sql);
  return { db, query };
}

/** A provider on loopback that counts its requests. */
async function keyServer(status: number) {
  const provider = { url: "", requests: 0 };
  const server = createServer((_, response) => {
    provider.requests++;
    response.writeHead(status, { connection: "close" }).end(JSON.stringify(jwks));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  provider.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/jwks.json`;
  return provider;
}

test("a JWT signed with the secret has its claims, and the access and tables of the setting", async () => {
  const { query } = await trusting({ secret: SECRET, tables: ["notes"] });
  const token = sign({ sub: "bob", access: "owner" });
  expect(await query(token)).toEqual([[2]]);
  expect([await query(token, "DELETE FROM notes"), await query(token, "SELECT * FROM colours")]).toEqual([403, 403]);
});

test("a JWT must be signed, current, and of the issuer, audience and claims that are set", async () => {
  const { query } = await trusting({ secret: SECRET, issuer: "us", audience: "app", claims: { org: "acme" } });
  const good = { iss: "us", aud: "app", org: "acme" };
  expect(await query(sign(good))).toEqual([[1]]);
  expect(await query(sign(good, `${SECRET}!`))).toBe(401);
  expect(await query(sign(good, pair.privateKey))).toBe(401);
  for (const fault of [{ exp: 1 }, { exp: undefined }, { nbf: 2 ** 40 }, { iss: "them" }]) {
    expect(await query(sign({ ...good, ...fault })), JSON.stringify(fault)).toBe(401);
  }
  for (const fault of [{ aud: "other" }, { org: "other" }, { org: undefined }]) {
    expect(await query(sign({ ...good, ...fault })), JSON.stringify(fault)).toBe(403);
  }
});

test("a required claim may be nested, a member of an array, a boolean or a number, and its name may hold dots", async () => {
  const claims = { "o.id": "acme", groups: "staff", verified: true, "https://a.example/meta.tier": 2 };
  const { query } = await trusting({ secret: SECRET, claims });
  const good = { o: { id: "acme" }, groups: ["all", "staff"], verified: true, "https://a.example/meta": { tier: 2 } };
  expect(await query(sign(good))).toEqual([[1]]);
  const faults = [{ o: { id: "other" } }, { o: "acme" }, { o: null }, { groups: ["all"] }, { groups: "staffs" }];
  for (const fault of [...faults, { verified: "true" }, { verified: 1 }, { "https://a.example/meta": { tier: "2" } }]) {
    expect(await query(sign({ ...good, ...fault })), JSON.stringify(fault)).toBe(403);
  }
});

test.each([
  [{}, { role: "agent" }, "agent"],
  [{ roleClaim: "o.rol" }, { role: "admin", o: { rol: "agent" } }, "agent"],
  [{ roleClaim: "o.rol" }, { role: "admin" }, null],
  [{ roleClaim: "groups" }, { groups: ["agent", "admin"] }, "agent"],
  [{ roleClaim: "groups", roles: ["admin", "agent"] }, { groups: ["all", "agent", "admin"] }, "admin"],
  [{ roleClaim: "groups", roles: ["admin"] }, { groups: ["all"] }, null],
  [{ roleClaim: "is_admin" }, { is_admin: true }, "true"],
])("with %j, the claims %j give the role %s", async (settings, claims, role) => {
  const { query } = await trusting({ secret: SECRET, ...settings });
  expect(await query(sign(claims), "SELECT auth('role')")).toEqual([[role]]);
});

test("a JWT whose role is anon reads the public tables as nobody, and does nothing else", async () => {
  const { db, query } = await trusting({ secret: SECRET, access: "write", issuer: "us", roleClaim: "o.rol" });
  await succeed(service, "PATCH", db, { public: ["notes", "colours"] });
  for (const claims of [
    { role: "anon", iss: "supabase" },
    { iss: "us", o: { rol: "anon" } },
  ]) {
    const { call } = callerWith(service, db, await sign(claims));
    expect([(await call("GET", "/rest/colours")).body, (await call("GET", "/rest/notes")).body]).toEqual([
      [{ name: "red" }],
      [],
    ]);
    expect([(await call("DELETE", "/rest/colours?name=eq.red")).status, await query(sign(claims))]).toEqual([401, 401]);
  }
});

test("the provider's clock may be a few seconds off", async () => {
  const { query } = await trusting({ secret: SECRET });
  const at = (claim: string, seconds: number) => query(sign({ [claim]: Math.round(Date.now() / 1000) + seconds }));
  expect([await at("nbf", 5), await at("exp", -2), await at("nbf", 60), await at("exp", -15)]).toEqual([
    [[1]],
    [[1]],
    401,
    401,
  ]);
});

test("an idempotency key outlasts a refresh of the JWT, and is not another subject's or issuer's", async () => {
  const { db } = await trusting({ secret: SECRET, access: "write" });
  const send = async (claims: JWTPayload) => {
    const caller = callerWith(service, db, await sign({ iss: "us", ...claims }));
    const response = await caller.send(
      "POST",
      "/sql",
      { sql: "INSERT INTO colours VALUES (1)" },
      { "idempotency-key": "k" },
    );
    return [response.status, response.headers.has("idempotent-replayed")];
  };
  expect([await send({ jti: "1" }), await send({ jti: "2" }), await send({ role: "other" })]).toEqual([
    [200, false],
    [200, true],
    [409, false],
  ]);
  expect([await send({ sub: "bob" }), await send({ iss: "them" })]).toEqual([
    [200, false],
    [200, false],
  ]);
  expect(await service.rows(db, "SELECT count(*) FROM colours")).toEqual([[4]]);
});

test("keys are fetched once from a JWKS address, and no other key will do", async () => {
  const provider = await keyServer(200);
  const { query } = await trusting({ jwksUrl: provider.url, access: "write" });
  expect(await query(sign({}, pair.privateKey), "DELETE FROM notes RETURNING id")).toEqual([[1]]);
  expect(await query(sign({ sub: "bob" }, pair.privateKey))).toEqual([[2]]);
  expect(await query(sign({}, (await generateKeyPair("ES256")).privateKey))).toBe(401);
  expect(await query(sign({}, JSON.stringify(jwks.keys[0])))).toBe(401);
  expect(provider.requests).toBe(1);
});

test("a provider that is down gives 503, not a refusal of the token", async () => {
  const { query } = await trusting({ jwksUrl: (await keyServer(500)).url });
  expect(await query(sign({}, pair.privateKey))).toBe(503);
});

test("a change of provider stops its tokens at once", async () => {
  const { db, query } = await trusting({ secret: SECRET });
  const [first, second] = [await sign({}), await sign({}, pair.privateKey)];
  expect(await query(first)).toEqual([[1]]);
  await succeed(service, "PATCH", db, { jwt: { jwks, access: "read" } });
  expect([await query(first), await query(second)]).toEqual([401, [[1]]]);
  await succeed(service, "PATCH", db, { jwt: null });
  expect(await query(second)).toBe(401);
});

test("only the admin key sets the provider, and nobody reads its secret", async () => {
  const { db } = await trusting({ secret: SECRET });
  expect((await succeed(service, "GET", db)).jwt).toEqual({ access: "read", secret: "(hidden)" });
  expect((await (await mint(service, db, { access: "read" })).call("GET", "")).body).not.toHaveProperty("jwt");
  expect((await (await mint(service, db, { access: "owner" })).call("PATCH", "", { jwt: null })).status).toBe(403);
});

test.each([
  [{}, "exactly one"],
  [{ secret: SECRET, jwks }, "exactly one"],
  [{ secret: "short" }, "at least 32"],
  [{ secret: SECRET, access: "owner" }, "jwt.access"],
  [{ jwksUrl: "keys.json" }, "https URL"],
  [{ jwks: { keys: [{ kty: "oct", k: "AAAA" }] } }, "public JWKs"],
])("bad provider %#: the refusal names the fault", async (jwt, fault) => {
  const answer = await service.call("PATCH", await service.create(), { jwt: { access: "read", ...jwt } });
  expect(answer).toMatchObject({ status: 400, body: { message: expect.stringContaining(fault) } });
});
