// Release 0.1.0 refused every pull and every schema change of these databases. write/stuck.ts says how they got there.
import { join } from "node:path";
import { expect, test } from "vitest";
import { Replica, ServiceClient } from "../../../client/index.ts";
import { fileStore } from "../../../node/index.ts";
import { reaches } from "../fleet/fleet.ts";
import { ADMIN_KEY, type StuckManifest, WIDE_LINE } from "./contents.ts";
import { servedFixture } from "./served-fixture.ts";

const { folder, manifest, server } = servedFixture<StuckManifest>("release-0.1.0-stuck.tar.gz", { wide: WIDE_LINE });
const service = () => new ServiceClient({ url: server.url, token: ADMIN_KEY });

test("a database whose first pull was refused changes its schema, and then syncs", async () => {
  const db = service().database("plain");
  for (const sql of ["CREATE TABLE added(a)", "ALTER TABLE t599 RENAME TO last", "DROP TABLE t0"]) await db.sql(sql);
  const replica = await Replica.open({ url: db.url, token: manifest.token });
  await replica.sync();
  const found = replica.db.prepare("SELECT id, (SELECT count(*) FROM sqlite_schema WHERE name GLOB 't*') FROM last");
  expect(found.raw().all()).toEqual([[1, 598]]);
  await replica.close();
});

test("a device that synced before its database grew too large pushes its queue, and pulls", async () => {
  const db = service().database("grown");
  const replica = await Replica.open({
    url: db.url,
    token: ADMIN_KEY,
    store: fileStore(join(folder, "replica.sqlite")),
  });
  expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
  expect(replica.db.prepare("SELECT id FROM t599").raw().all()).toEqual([[1], [2]]);
  await replica.close();
  await db.sql("DROP TABLE t0");
});

test("a configured migration that had failed is applied before the next request, and the catalog hears of it", async () => {
  expect((await service().database("member").sql("SELECT count(*) FROM added")).rows).toEqual([[0]]);
  await reaches(service().schema("wide"), "finished", 1, 0, 0);
});
