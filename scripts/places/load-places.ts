import { readFileSync } from "node:fs";
import { Presets, SingleBar } from "cli-progress";
import { Database } from "../../engine/index.ts";
import { placeStatements } from "./place-statements.ts";
import { readPlaces } from "./read-places.ts";

const PARAMETERS_PER_INSERT = 700;
const PUBLIC_TABLES = ["zip_codes", "area_codes", "cities", "zip_points"];
const PUBLIC_FUNCTIONS = ["complete_city", "find_city", "nearest_zips"];

/**
 * Creates the tenant at `url` if it is missing, fills it if it has no zip codes, gives it its searches if it lacks
 * them, and makes it public. Each of these is one commit, so the next start does whatever an interrupted one has left.
 */
export async function loadPlacesOnce(url: string, adminKey: string): Promise<void> {
  async function call(method: string, path: string, body?: string | Uint8Array): Promise<Response> {
    const response = await fetch(url + path, { method, body, headers: { authorization: `Bearer ${adminKey}` } });
    if (!response.ok) throw new Error(`${method} ${url}${path} failed: ${await response.text()}`);
    return response;
  }
  await call("PUT", "", JSON.stringify({ schema: "places" }));
  const someRow = await call("GET", "/rest/zip_codes?limit=1");
  if ((await someRow.text()) === "[]") {
    const file = await call("GET", "/file");
    await call("PUT", "/file", withPlaces(new Uint8Array(await file.arrayBuffer())));
  }
  const tree = await call("POST", "/sql", JSON.stringify({ sql: "PRAGMA table_info(zip_points)" }));
  if (((await tree.json()) as { rows: unknown[] }).rows.length === 0) {
    await call("POST", "/sql", JSON.stringify({ sql: readFileSync(new URL("search.sql", import.meta.url), "utf8") }));
  }
  await call("PATCH", "", JSON.stringify({ public: [...PUBLIC_TABLES, ...PUBLIC_FUNCTIONS] }));
}

function withPlaces(file: Uint8Array): Uint8Array {
  const statements = placeStatements(readPlaces(), PARAMETERS_PER_INSERT);
  const total = statements.reduce((sum, { rowCount }) => sum + rowCount, 0);
  const format = "Loading zip codes and area codes {bar} {percentage}% ({value} of {total} rows)";
  const progress = new SingleBar({ format, barsize: 20, noTTYOutput: true, linewrap: true }, Presets.shades_classic);
  const database = new Database(file);
  progress.start(total, 0);
  try {
    database.transaction(() => {
      for (const { sql, params, rowCount } of statements) {
        database.prepare(sql).run(...params);
        progress.increment(rowCount);
      }
    })();
  } finally {
    progress.stop();
  }
  return database.serialize();
}
