import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { Database } from "../../engine/index.ts";
import { LOOKUPS } from "../../scripts/places/lookups.ts";
import { placeStatements } from "../../scripts/places/place-statements.ts";
import { readPlaces } from "../../scripts/places/read-places.ts";
import { AUTHORIZATION, serviceForTests } from "../support/service.ts";

const places = new Database().exec(readFileSync("migrations/places/0000_create_places.sql", "utf8"));
for (const { sql, params } of placeStatements(readPlaces(), 700)) places.prepare(sql).run(...params);

test("the data reaches as far as the README says", () => {
  const counts =
    "SELECT (SELECT count(*) FROM zip_codes), count(DISTINCT zip), count(DISTINCT area_code) FROM area_codes";
  expect(places.prepare(counts).raw().get()).toEqual([41_488, 20_046, 271]);
});

describe("served", () => {
  const service = serviceForTests();
  let db = "";
  beforeAll(async () => {
    db = await service.create();
    expect((await service.fetch("PUT", `${db}/file`, places.serialize())).status).toBe(200);
  });

  test.each(LOOKUPS)("$title is one index search, with no sort", async ({ path }) => {
    const headers = { ...AUTHORIZATION, accept: "application/vnd.pgrst.plan+json" };
    const plan = await (await service.fetch("GET", `${db}/rest/${path}`, undefined, { headers })).json();
    expect(plan.map((step) => step.detail)).toEqual([expect.stringMatching(/^SEARCH \w+ USING (COVERING )?INDEX/)]);
  });
});
