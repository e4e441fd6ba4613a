import { createClient } from "@libsql/client";
import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";

const service = serviceForTests();
const NOTES =
  "CREATE TABLE notes(owner, title); CREATE TABLE secrets(a); INSERT INTO notes VALUES ('ann', 'a'), ('bo', 'b')";

async function mint(db: string, request: unknown) {
  const { token, id } = (await service.call("POST", `${db}/tokens`, request)).body;
  return { token, id, client: createClient({ url: `${service.url}${db}/`, authToken: token }) };
}

test("grants and row policies hold on every kind of request", async () => {
  const db = await service.create(NOTES);
  await service.call("PUT", `${db}/policies/notes`, { using: "owner = auth('sub')" });
  const { client } = await mint(db, { access: "write", tables: ["notes"], claims: { sub: "ann" } });
  expect((await client.execute("SELECT title FROM notes")).rows).toEqual([{ title: "a" }]);
  await expect(client.execute("SELECT * FROM secrets")).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  await expect(client.executeMultiple("DROP TABLE notes")).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  await expect(client.batch(["INSERT INTO notes VALUES ('bo', 'c')"])).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  const transaction = await client.transaction("write");
  expect((await transaction.execute("DELETE FROM notes")).rowsAffected).toBe(1);
  await transaction.commit();
  expect(await service.rows(db, "SELECT * FROM notes")).toEqual([["bo", "b"]]);
});

test("a read token reads in a transaction, and cannot hold up writers", async () => {
  const db = await service.create(NOTES);
  const { client } = await mint(db, { access: "read" });
  await expect(client.batch(["SELECT 1"], "write")).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  const transaction = await client.transaction("deferred");
  await expect(transaction.execute("DELETE FROM notes")).rejects.toMatchObject({ code: "SQLITE_AUTH" });
  expect((await transaction.execute("SELECT * FROM notes")).rows.length).toBe(2);
  await service.rows(db, "DELETE FROM notes");
  expect((await transaction.execute("SELECT * FROM notes")).rows.length).toBe(2);
  await transaction.commit();
});

test("a baton works only with the token that opened its stream, while that token lasts", async () => {
  const db = await service.create(NOTES);
  const [own, other] = [await mint(db, { access: "write" }), await mint(db, { access: "write" })];
  const send = async ({ token }, sql: string, baton?: string) => {
    const body = { baton, requests: [{ type: "sequence", sql }] };
    const response = await service.fetch("POST", `${db}/v2/pipeline`, body, {
      headers: { authorization: `Bearer ${token}` },
    });
    return { status: response.status, ...(await response.json()) };
  };
  const { baton } = await send(own, "BEGIN; DELETE FROM notes");
  expect((await send(other, "COMMIT", baton)).status).toBe(403);
  const next = await send(own, "SELECT 1", baton);
  expect(next.status).toBe(200);
  await service.call("DELETE", `${db}/tokens/${own.id}`);
  expect((await send(own, "COMMIT", next.baton)).status).toBe(401);
  expect(await service.rows(db, "SELECT count(*) FROM notes")).toEqual([[2]]);
});
