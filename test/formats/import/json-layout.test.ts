import { describe, expect, test } from "vitest";
import { inChunksOf, load, outcome } from "./importing.ts";

const ROWS = '[{"n":1},\n{"n":2}]';

describe("rows inside an object", () => {
  test.each([
    [`{"total":2,"next":null,"results":${ROWS}}`, "results"],
    [`{"users":${ROWS},"skip":0,"limit":30}`, "users"],
    [`{"data":{"shop":{"orders":${ROWS},"pageInfo":{"hasNextPage":false}}}}`, "data.shop.orders"],
    [`{"took":3,"hits":{"total":{"value":2},"hits":${ROWS}}}`, "hits.hits"],
    [`{"schema":{"fields":[{"name":"n"}],"primaryKey":["n"]},"data":${ROWS}}`, "data"],
    [`{"errors":[],"@odata.context":"x","a.b":${ROWS}}`, "a.b"],
    [`{"accounts":${ROWS},"links":[{"rel":"self"}]}`, "accounts"],
    [`{"results":[],"countries":${ROWS}}`, "countries"],
  ])("%s are found", (file, path) => {
    for (const length of [1, 65536]) {
      const { rows, result } = load(inChunksOf(length, Buffer.from(file)), { format: "json" });
      expect([rows().flat(), result]).toMatchObject([[1, 2], { path, warnings: [] }]);
    }
  });

  test("may be longer than a row may be", () => {
    const file = `{"items":[${'{"n":1},'.repeat(30_000)}{"n":2}]}`;
    expect(load(file, { format: "json", maxRecordLength: 1000 }).result.rows).toBe(30_001);
  });

  test("may be none", () => {
    expect(outcome('{"count":0,"items":[]}', "format=json", "CREATE TABLE t(n)")).toEqual({ cells: [], warnings: [] });
  });

  test("leave out other data with a warning", () => {
    expect(outcome(`{"items":${ROWS},\n"shop":"A"}`, "format=json")).toEqual({
      cells: [1, 2],
      warnings: ["keys_left_out 3"],
    });
  });

  test.each([
    [`{"cats":[{"n":0}],"dogs":${ROWS}}`, /several arrays.*"cats", "dogs".*"path"/, "dogs", [1, 2]],
    [`{"id":7,"items":${ROWS}}`, /may be one row.*"path"/, "items", [1, 2]],
    [`{"who":"Ida","pets":${ROWS}}`, /may be one row.*"path"/, ".", ["Ida", '[{"n":1},{"n":2}]']],
    ['{"a":{"0":1},"b":{"0":2}}', /orient="records"/, ".", ['{"0":1}', '{"0":2}']],
    ['{"range":"A1","values":[["a"],[1]]}', /are arrays/, ".", ["A1", '[["a"],[1]]']],
  ])("%s is refused until the option says where they are", (file, message, path, cells) => {
    expect(() => outcome(file, "format=json")).toThrow(message);
    expect(outcome(file, `format=json&path=${path}`)).toEqual({ cells, warnings: [] });
  });

  test("are not looked for in one of several objects, a plain record, or one that fits the table", () => {
    const order = '{"id":7,"items":[{"n":1}]}';
    const cells = [7, '[{"n":1}]'];
    expect(outcome(`${order}\n${order}`, "format=json").cells).toEqual([...cells, ...cells]);
    expect(outcome(order, "format=jsonl").cells).toEqual(cells);
    expect(outcome(order, "format=json", "CREATE TABLE t(id, items)").cells).toEqual(cells);
    expect(outcome('{"id":7,"tags":["a"],"items":[]}', "format=json").cells).toEqual([7, '["a"]', "[]"]);
  });

  test("come from each page of a file of pages, and a wrong path or a cut file is refused", () => {
    const pages = `{"items":${ROWS}}\n{"items":${ROWS}}`;
    expect(outcome(pages, "format=jsonl&path=items").cells).toEqual([1, 2, 1, 2]);
    expect(() => outcome(pages, "format=jsonl&path=rows")).toThrow(/^Line 1: .*no key "rows"/);
    expect(() => outcome(`{"items":${ROWS}`, "format=json")).toThrow(/^Line 2: .*the end of the file/);
  });

  test("are found in a file that was taken for CSV", () => {
    expect(outcome(`{"items":${ROWS}}`).cells).toEqual([1, 2]);
  });
});

describe("GeoJSON", () => {
  const POINT = '{"type":"Point","coordinates":[10.75,59.9]}';
  const FEATURES = [
    `{"type":"Feature","id":"f1","geometry":${POINT},"properties":{"type":"city","id":4}}`,
    '{"type":"Feature","geometry":null,"properties":null}',
  ];

  test.each([
    ["geojson", `{"type":"FeatureCollection","bbox":[0,0,1,1],"features":[${FEATURES}]}`],
    ["json", `{"features":[${FEATURES}],"name":"towns","type":"FeatureCollection"}`],
    ["geojson", FEATURES.join("\n")],
  ] as const)("as %s gives a row for each feature", (format, file) => {
    const { db, result } = load(file, { format });
    expect([db.prepare("SELECT * FROM t").all(), result.warnings]).toEqual([
      [
        { type: "city", id: 4, id_2: "f1", geometry: POINT },
        { type: null, id: null, id_2: null, geometry: null },
      ],
      [],
    ]);
  });
});
