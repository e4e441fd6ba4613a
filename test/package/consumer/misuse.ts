// Each of these must fail to compile, as none would if an import's types had decayed to `any`.
import { Database, PageCache } from "quiredb";
import { DatabaseClient } from "quiredb/client";
import { drizzle } from "quiredb/drizzle";
import { migrate } from "quiredb/drizzle/migrator";
import { open } from "quiredb/node";
import { createWorker } from "quiredb/worker";

// @ts-expect-error
new Database().prepare(1);
// @ts-expect-error
new PageCache(1024).hold(1);
// @ts-expect-error
new DatabaseClient({ token: "no URL" });
// @ts-expect-error
drizzle(new Database()).batch([]);
// @ts-expect-error
migrate(drizzle(new Database()), {});
// @ts-expect-error
open("a.db").prepare("SELECT 1").fetch();
// @ts-expect-error
createWorker({ limits: { noSuchLimit: 1 } });
