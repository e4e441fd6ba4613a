import { expect, test } from "vitest";
import { DatabaseClient } from "../../../client/index.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { launch } from "../../support/server-process.ts";
import { ADMIN_KEY } from "../../support/service.ts";

const newFolder = scratchFolders();

test("after a crash, an open transaction is gone whole, and an idempotency key is still known", async () => {
  const folder = newFolder();
  const serve = (port: string) =>
    launch(["dist/cli/main.js", "serve", "--port", port, "--data", folder], { QUIRE_ADMIN_KEY: ADMIN_KEY });
  const first = serve("0");
  const url = new URL("/db/acme", await first.url());
  const db = new DatabaseClient({ url, token: ADMIN_KEY });
  const writeOnce = () => db.sql("INSERT INTO t VALUES ('kept') RETURNING rowid", [], { idempotencyKey: "k" });
  await db.create();
  await db.sql("CREATE TABLE t(a)");
  await writeOnce();
  const interrupted = db.transaction(async (transaction) => {
    await transaction.sql("INSERT INTO t VALUES ('lost')");
    await first.killGroup();
    await serve(url.port).url();
  });
  await expect(interrupted).rejects.toMatchObject({ code: "STREAM_EXPIRED" });
  expect((await writeOnce()).rows).toEqual([[1]]);
  expect((await db.sql("SELECT a FROM t")).rows).toEqual([["kept"]]);
});
