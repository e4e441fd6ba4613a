// Plays the app's backend: makes the database, serves the page, and prints an address for each of two users.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { build, context } from "esbuild";
import { DatabaseClient } from "quiredb/client";

const { url, port } = parseArgs({
  options: {
    url: { type: "string", default: "http://127.0.0.1:8787/db/lists" },
    port: { type: "string", default: "8000" },
  },
}).values;
const folder = import.meta.dirname;

const database = new DatabaseClient({ url, token: process.env.QUIRE_ADMIN_KEY });
await database.create();
const { rows } = await database.sql("SELECT 1 FROM sqlite_schema WHERE name = 'lists'");
if (rows.length === 0) await database.sql(readFileSync(`${folder}/schema.sql`, "utf8"));

const files = ["index.html", "style.css", "page.tsx", "replica-worker.ts", "offline.ts"];
const entryPoints = files.map((file) => `${folder}/${file}`);
const outdir = mkdtempSync(`${tmpdir()}/lists-`);
process.on("exit", () => rmSync(outdir, { recursive: true }));
process.on("SIGINT", () => process.exit());
await build({ entryPoints, outdir, bundle: true, loader: { ".html": "copy" } });
const served = await (await context({})).serve({ servedir: outdir, host: "127.0.0.1", port: Number(port) });

for (const user of ["ann", "bob"]) {
  const { token } = await database.createToken({ access: "write", claims: { sub: user } });
  console.log(`${user}: http://127.0.0.1:${served.port}/#${new URLSearchParams({ url, user, token })}`);
}
