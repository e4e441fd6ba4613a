// Uploads the Chinook sample database to the built Worker, and compares its answers with real SQLite's.
// It then imports the same database from its script, and has real SQLite load the dump.
import { deepStrictEqual, ok } from "node:assert";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { startServer } from "../cli/server/server.ts";

const QUERIES = [
  `SELECT Artist.Name, count(*), sum(Milliseconds) FROM Artist JOIN Album USING (ArtistId) JOIN Track USING (AlbumId)
   GROUP BY ArtistId ORDER BY 2 DESC, 1`,
  "SELECT BillingCountry, round(sum(Total), 2), round(avg(Total), 4), max(InvoiceDate) FROM Invoice GROUP BY 1 ORDER BY 1",
  "SELECT e.LastName, boss.LastName FROM Employee e LEFT JOIN Employee boss ON boss.EmployeeId = e.ReportsTo ORDER BY 1",
  `SELECT Genre.Name, count(DISTINCT CustomerId) FROM Genre JOIN Track USING (GenreId) JOIN InvoiceLine USING (TrackId)
   JOIN Invoice USING (InvoiceId) GROUP BY 1 HAVING sum(Quantity) > 20 ORDER BY 1`,
  "SELECT Name FROM Artist a WHERE NOT EXISTS (SELECT 1 FROM Album WHERE ArtistId = a.ArtistId) ORDER BY Name",
  "SELECT * FROM Track ORDER BY Composer, TrackId",
];

const file = readFileSync(process.argv[2]);
const folder = mkdtempSync(join(tmpdir(), "quiredb-chinook-"));
const server = await startServer({ script: "dist/server/worker.js", folder, port: 0, adminKey: "chinook" });

async function call(method: string, path: string, body?: string | Uint8Array): Promise<Response> {
  const headers = { authorization: "Bearer chinook" };
  const response = await fetch(`${server.url}/db/chinook${path}`, { method, body, headers });
  ok(response.ok, await response.clone().text());
  return response;
}

function openCopy(name: string, bytes: Uint8Array): DatabaseSync {
  writeFileSync(join(folder, name), bytes);
  return new DatabaseSync(join(folder, name));
}

function rowsOf(database: DatabaseSync, sql: string): unknown[] {
  const statement = database.prepare(sql);
  statement.setReturnArrays(true);
  return statement.all();
}

try {
  await call("PUT", "");
  await call("PUT", "/file", file);
  const oracle = openCopy("oracle.sqlite", file);
  const change =
    "UPDATE Track SET Composer = upper(Name) WHERE TrackId % 3 = 0; DELETE FROM InvoiceLine WHERE TrackId < 900";
  for (const sql of [...QUERIES, ...change.split(";"), ...QUERIES]) {
    const { rows } = (await (await call("POST", "/sql", JSON.stringify({ sql }))).json()) as { rows: unknown };
    deepStrictEqual(rows, rowsOf(oracle, sql));
  }
  const download = openCopy("download.sqlite", new Uint8Array(await (await call("GET", "/file")).arrayBuffer()));
  deepStrictEqual(rowsOf(download, "PRAGMA integrity_check"), [["ok"]]);
  console.log(`${QUERIES.length} queries agree with real SQLite before and after writes, and the download is sound.`);

  const script = readFileSync(process.argv[3], "utf8");
  await call("DELETE", "");
  await call("PUT", "");
  await call("POST", "/import?format=sql", script);
  const [direct, dumped] = [new DatabaseSync(":memory:"), new DatabaseSync(":memory:")];
  direct.exec(script);
  dumped.exec(await (await call("GET", "/dump")).text());
  const tables = rowsOf(direct, "SELECT name FROM sqlite_schema WHERE type = 'table'").flat();
  deepStrictEqual(tables.length, 11);
  for (const table of tables) {
    const sql = `SELECT * FROM ${table} ORDER BY rowid`;
    deepStrictEqual(rowsOf(dumped, sql), rowsOf(direct, sql));
  }
  console.log("The script goes in, comes out as a dump, and loads into real SQLite with equal rows.");
} finally {
  await server.stop();
  rmSync(folder, { recursive: true });
}
