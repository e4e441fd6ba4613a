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
