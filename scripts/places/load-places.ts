import { Presets, SingleBar } from "cli-progress";
import { Database } from "../../engine/index.ts";
import { placeStatements } from "./place-statements.ts";
import { readPlaces } from "./read-places.ts";

const PARAMETERS_PER_INSERT = 700;
const PUBLIC_TABLES = ["zip_codes", "area_codes", "cities"];

/**
 * Creates the tenant at `url` if it is missing, makes its tables public, and fills it if it has no zip codes. The rows
 * go into a copy of its file, which then replaces it in one commit, so an interrupted load leaves nothing and the next
 * start does it all.
 */
export async function loadPlacesOnce(url: string, adminKey: string): Promise<void> {
  async function call(method: string, path: string, body?: string | Uint8Array): Promise<Response> {
    const response = await fetch(url + path, { method, body, headers: { authorization: `Bearer ${adminKey}` } });
    if (!response.ok) throw new Error(`${method} ${url}${path} failed: ${await response.text()}`);
    return response;
  }
  await call("PUT", "", JSON.stringify({ schema: "places" }));
  await call("PATCH", "", JSON.stringify({ public: PUBLIC_TABLES }));
  const someRow = await call("GET", "/rest/zip_codes?limit=1");
  if ((await someRow.text()) !== "[]") return;
  const file = await call("GET", "/file");
  await call("PUT", "/file", withPlaces(new Uint8Array(await file.arrayBuffer())));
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
