// A user's program on every import that runs in Node. The test checks its types, and runs it against `quire serve`.
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { Database, migrate, SqlError } from "quiredb";
import { Replica, ServiceClient } from "quiredb/client";
import { drizzle } from "quiredb/drizzle";
import { migrate as migrateFolder } from "quiredb/drizzle/migrator";
import { open } from "quiredb/node";

const [url, token] = process.argv.slice(2);
const tasks = sqliteTable("tasks", { id: integer("id").primaryKey(), title: text("title").notNull() });

const tenant = new ServiceClient({ url, token }).database("acme");
await tenant.create();
const remote = drizzle({ url: tenant.url, token });
await migrateFolder(remote, { migrationsFolder: "migrations" });
await remote.insert(tasks).values({ title: "over HTTP" });

const replica = await Replica.open({ url: tenant.url, token });
await replica.sync();
drizzle(replica.db).insert(tasks).values({ title: "offline" }).run();
await replica.sync();
await replica.close();

const downloaded = new Database(await (await tenant.download()).arrayBuffer());
const titles: string[] = downloaded.prepare<string>("SELECT title FROM tasks").pluck().all();

const file = open("local.db");
migrate(file, [{ name: "0000_one", sql: "CREATE TABLE one(a UNIQUE); INSERT INTO one VALUES (1)" }]);
let code: string | undefined;
try {
  file.exec("INSERT INTO one VALUES (1)");
} catch (error) {
  if (error instanceof SqlError) code = error.code;
}
file.close();

console.log(JSON.stringify({ titles, code }));
