import type { Places } from "./read-places.ts";

type Cell = string | number | null;

interface InsertStatement {
  readonly sql: string;
  readonly params: readonly Cell[];
  readonly rowCount: number;
}

/** INSERTs that fill the tables of the `places` schema, parents first, with up to `maxParameters` values each. */
export function placeStatements(places: Places, maxParameters: number): InsertStatement[] {
  const zipRows = places.zipCodes.map((row) => [
    row.zip,
    row.city,
    row.state,
    row.stateName,
    row.county,
    row.latitude,
    row.longitude,
  ]);
  const areaCodeRows = places.areaCodes.map((row) => [row.zip, row.areaCode]);
  const cityRows = places.cities.map((row) => [row.city, row.state, row.zipCount]);
  return [
    ...inserts("zip_codes (zip, city, state, state_name, county, latitude, longitude)", zipRows, maxParameters),
    ...inserts("area_codes (zip, area_code)", areaCodeRows, maxParameters),
    ...inserts("cities (city, state, zip_count)", cityRows, maxParameters),
  ];
}

/** Statements of several rows each, with up to `maxParameters` values. */
export function* inserts(target: string, rows: readonly Cell[][], maxParameters: number): Generator<InsertStatement> {
  const placeholders = `(${rows[0].map(() => "?").join(", ")})`;
  const rowsEach = Math.floor(maxParameters / rows[0].length);
  for (let start = 0; start < rows.length; start += rowsEach) {
    const part = rows.slice(start, start + rowsEach);
    const sql = `INSERT INTO ${target} VALUES ${part.map(() => placeholders).join(", ")}`;
    yield { sql, params: part.flat(), rowCount: part.length };
  }
}
