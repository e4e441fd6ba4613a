import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { connectionOf } from "../../engine/api/database.ts";
import { readValues } from "../../engine/connection/execution.ts";
import { Database } from "../../engine/index.ts";
import { LOOKUPS } from "../../scripts/places/lookups.ts";
import { placeStatements } from "../../scripts/places/place-statements.ts";
import { readPlaces } from "../../scripts/places/read-places.ts";
import { parseReadRequest } from "../../worker/rest/read-request.ts";
import { readQuery } from "../../worker/rest/read-sql.ts";
import { findResource } from "../../worker/rest/resource.ts";

const places = new Database().exec(readFileSync("migrations/places/0000_create_places.sql", "utf8"));
for (const { sql, params } of placeStatements(readPlaces(), 700)) places.prepare(sql).run(...params);

test("the data reaches as far as the README says", () => {
  const counts =
    "SELECT (SELECT count(*) FROM zip_codes), count(DISTINCT zip), count(DISTINCT area_code) FROM area_codes";
  expect(places.prepare(counts).raw().get()).toEqual([41_488, 20_046, 271]);
});

test.each(LOOKUPS)("$title is one index search, with no sort", ({ path }) => {
  const [table, query] = path.split("?");
  const connection = connectionOf(places);
  const { sql, values } = readQuery(findResource(connection, table), parseReadRequest(new URLSearchParams(query)), 100);
  const plan = connection.prepare(`EXPLAIN QUERY PLAN ${sql}`).execute(values).all(readValues);
  expect(plan.map((row) => row[3])).toEqual([expect.stringMatching(/^SEARCH \w+ USING (COVERING )?INDEX/)]);
});
