import { expect, test } from "vitest";
import { JSON_FUNCTIONS } from "../../../../engine/functions/json/index.ts";
import { JsonText, type TaggedValue, untag } from "../../../../engine/values/value.ts";
import { callOn } from "./calls.ts";

/** The aggregate over no rows, and then over a frame of two rows as it moves. */
function slide(name: string, rows: TaggedValue[][]) {
  const definition = JSON_FUNCTIONS.find((candidate) => candidate.name === name);
  if (definition?.kind !== "aggregate") throw new Error(`no aggregate ${name}`);
  let current = rows[0];
  const accumulator = definition.bind(callOn(() => current))();
  const results = [untag(accumulator.value())];
  for (const [index, row] of rows.entries()) {
    current = row;
    accumulator.step();
    if (index >= 2) {
      current = rows[index - 2];
      accumulator.inverse?.();
    }
    results.push(untag(accumulator.value()));
  }
  return results;
}

test("a moving frame drops whole elements, whatever commas and brackets they hold", () => {
  const rows = [['a",['], [new JsonText('[1,{"b":2}]')], [null], [2.5]];
  expect(slide("json_group_array", rows)).toEqual([
    "[]",
    '["a\\",["]',
    '["a\\",[",[1,{"b":2}]]',
    '[[1,{"b":2}],null]',
    "[null,2.5]",
  ]);
});

test("a row with a NULL label adds no member and takes none away", () => {
  const rows = [
    ["a", 1],
    [null, 2],
    [3, "c"],
    ["d", null],
  ];
  expect(slide("json_group_object", rows)).toEqual(["{}", '{"a":1}', '{"a":1}', '{"3":"c"}', '{"3":"c","d":null}']);
});

test("the JSONB aggregates give blobs", () => {
  expect(slide("jsonb_group_array", [[1]])).toEqual([Uint8Array.of(0x0b), Uint8Array.of(0x2b, 0x13, 0x31)]);
  expect(slide("jsonb_group_object", [["a", null]])).toEqual([Uint8Array.of(0x0c), Uint8Array.of(0x3c, 0x17, 0x61, 0)]);
});
