import type { Places } from "../../scripts/places/read-places.ts";
import type { Workload } from "./workload.ts";

export function placesWorkloads({ zipCodes, areaCodes, cities }: Places): Workload[] {
  return [
    {
      name: "places: city and state by zip",
      sql: "SELECT zip, city, state FROM zip_codes WHERE zip = ?",
      params: (random) => [random.pick(zipCodes).zip],
    },
    {
      name: "places: area codes by zip",
      sql: "SELECT area_code FROM area_codes WHERE zip = ?",
      params: (random) => [random.pick(areaCodes).zip],
    },
    {
      name: "places: zips by city and state",
      sql: "SELECT zip FROM zip_codes WHERE city = ? AND state = ?",
      params: (random) => {
        const { city, state } = random.pick(cities);
        return [city, state];
      },
    },
    {
      name: "places: zips by area code",
      sql: "SELECT zip FROM area_codes WHERE area_code = ? ORDER BY zip",
      params: (random) => [random.pick(areaCodes).areaCode],
    },
    {
      name: "places: cities by prefix",
      sql: "SELECT city, state FROM cities WHERE city GLOB ? ORDER BY city, state LIMIT 20",
      params: (random) => [`${random.pick(cities).city.slice(0, 4)}*`],
    },
    {
      name: "places: nearest zips",
      sql: `SELECT zip, city FROM zip_codes
        ORDER BY (latitude - ?1) * (latitude - ?1) + (longitude - ?2) * (longitude - ?2), zip LIMIT 10`,
      params: (random) => [30.5 + random.int(0, 15), -80.5 - random.int(0, 40)],
    },
    {
      name: "places: area codes per state",
      sql: "SELECT state, count(DISTINCT area_code) AS codes FROM area_codes JOIN zip_codes USING (zip) GROUP BY state",
    },
  ];
}
