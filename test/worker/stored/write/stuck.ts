// Databases that release 0.1.0 left unable to change their schema: it started their sync, and could not store their ids.
import { rejects } from "node:assert";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { DatabaseClient } from "../../../../client/index.ts";
import { ADMIN_KEY, type StuckManifest, WIDE_LINE } from "../contents.ts";
import type { Checkout } from "./checkout.ts";

const TOO_BIG = { status: 413, code: "SQLITE_TOOBIG" };
const pull = (db: DatabaseClient) => db.request("POST", "/sync/pull", { json: { protocol: 1, cursor: null } });

export async function writeStuck({ client, fileStore, serving }: Checkout, folder: string) {
  const serviceAt = (url: string) => new client.ServiceClient({ url, token: ADMIN_KEY });

  async function getStuck(url: string) {
    const [plain, member, grown] = ["plain", "member", "grown"].map((name) => serviceAt(url).database(name));
    await member.create({ schema: "wide" });
    await plain.create();
    await plain.sql(WIDE_LINE[0].sql);
    // This one synced while it was small, and then had the large file uploaded. Its device has a queued write.
    await grown.create();
    await grown.sql("CREATE TABLE t599(id INTEGER PRIMARY KEY)");
    const store = fileStore(join(folder, "replica.sqlite"));
    const replica = await client.Replica.open({ url: grown.url, token: ADMIN_KEY, store });
    await replica.sync();
    await grown.upload(await (await plain.download()).bytes());
    replica.db.exec("INSERT INTO t599 VALUES (2)");
    await replica.close();
    for (const db of [plain, member, grown]) {
      await rejects(pull(db), TOO_BIG);
      await rejects(db.sql("DROP TABLE t0"), TOO_BIG);
    }
    return (await plain.createToken({ access: "read" })).token;
  }

  async function failMigration(url: string) {
    const schema = serviceAt(url).schema("wide");
    while ((await schema.progress()).failed === 0) await sleep(50);
    await rejects(serviceAt(url).database("member").sql("SELECT * FROM added"), /no such table/);
    while ((await schema.progress()).state !== "finished") await sleep(50);
  }

  const token = await serving(folder, getStuck, { wide: WIDE_LINE.slice(0, 1) });
  await serving(folder, failMigration, { wide: WIDE_LINE });
  const manifest: StuckManifest = { writtenAt: Date.now(), token };
  writeFileSync(join(folder, "manifest.json"), JSON.stringify(manifest));
  return ["manifest.json", "replica.sqlite", "data/objects"];
}
