import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { Database } from "../../engine/index.ts";
import { loadPlacesOnce } from "../../scripts/places/load-places.ts";
import { LOOKUPS } from "../../scripts/places/lookups.ts";
import { placeStatements } from "../../scripts/places/place-statements.ts";
import { readPlaces } from "../../scripts/places/read-places.ts";
import { ADMIN_KEY, AUTHORIZATION, serviceForTests } from "../support/service.ts";

const places = new Database().exec(readFileSync("migrations/places/0000_create_places.sql", "utf8"));
const statements = placeStatements(readPlaces(), 700);
function fill(database: Database) {
  for (const { sql, params } of statements) database.prepare(sql).run(...params);
}
fill(places);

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

  describe("a tenant that has its rows and no searches, as release 0.1.0 left it", () => {
    const url = () => `${service.url}/db/places`;
    const ask = async (call: string, args: Record<string, unknown>) =>
      (await fetch(`${url()}/rest/rpc/${call}?${new URLSearchParams(args)}`)).json();
    beforeAll(async () => {
      await service.call("PUT", "/db/places", { schema: "places" });
      const file = new Database(await service.download("/db/places"));
      file.transaction(() => fill(file))();
      await service.fetch("PUT", "/db/places/file", file.serialize());
      await loadPlacesOnce(url(), ADMIN_KEY);
    }, 120_000);

    test.each([
      ["complete_city", "new y", "New York"],
      ["complete_city", "CAÑON C", "Canon City"],
      ["complete_city", "\"o'fal", "O Fallon"],
      ["find_city", "Pittsberg", "Pittsburg"],
      ["find_city", "san fransisco", "San Francisco"],
      ["find_city", "Cincinatti", "Cincinnati"],
      ["find_city", "Bostn", "Boston"],
      ["find_city", "Tuscon", "Tucson"],
      ["find_city", "Pheonix", "Phoenix"],
      ["find_city", "Rneo", "Reno"],
      ["complete_city", "St. Lou", "Saint Louis"],
      ["complete_city", "ft wor", "Fort Worth"],
    ])("%s of %s starts with %s", async (call, q, city) => {
      expect((await ask(call, { q }))[0].city).toBe(city);
    });

    test.each(["", " ", '"', "* (", "qq"])("finds no city for %j", async (q) => {
      expect([await ask("complete_city", { q }), await ask("find_city", { q })]).toEqual([[], []]);
    });

    test.each([
      [40.7484, -73.9857],
      [39, -116.5],
      [52, 179.9],
      [90, 0],
      [-40, 60],
    ])("the nearest zips to %d, %d are those that a scan finds", async (lat, lon) => {
      const scan = `SELECT zip FROM zip_codes ORDER BY pow(sin(radians(latitude - :lat) / 2), 2)
        + cos(radians(latitude)) * cos(radians(:lat)) * pow(sin(radians(longitude - :lon) / 2), 2), zip LIMIT 5`;
      const found = await ask("nearest_zips", { lat, lon });
      expect(found.map(({ zip }) => zip)).toEqual(places.prepare(scan).pluck().all({ lat, lon }));
    });
  });

  test.each(LOOKUPS)("$title is one index search, with no sort", async ({ path }) => {
    const headers = { ...AUTHORIZATION, accept: "application/vnd.pgrst.plan+json" };
    const plan = await (await service.fetch("GET", `${db}/rest/${path}`, undefined, { headers })).json();
    expect(plan.map((step) => step.detail)).toEqual([expect.stringMatching(/^SEARCH \w+ USING (COVERING )?INDEX/)]);
  });
});
