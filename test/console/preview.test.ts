import { expect, test } from "vitest";
import { previewImport } from "../../console/transfer/preview.ts";
import type { Format } from "../../formats/import/options.ts";

const LONG = Array.from({ length: 3000 }, (_, id) => ({ id, text: `${"é😀".repeat(50)}\n.` }));
const CSV = `id,text\n${LONG.map(({ id, text }) => `${id},"${text}"\n`).join("")}`;
const UTF16 = Buffer.from(`\ufeff${CSV}`, "utf16le");

test.each<[string, Format, Buffer, string]>([
  ["CSV with line breaks in its cells", "csv", Buffer.from(CSV), "utf-8"],
  ["UTF-16LE", "csv", UTF16, "utf-16le"],
  ["UTF-16BE", "csv", Buffer.from(UTF16).swap16(), "utf-16be"],
  ["a JSON array on one line", "json", Buffer.from(JSON.stringify(LONG)), "utf-8"],
  ["an indented JSON array", "json", Buffer.from(JSON.stringify(LONG, null, 2)), "utf-8"],
])("a long file is previewed from its start: %s", async (_, format, bytes, encoding) => {
  expect(await previewImport(new Blob([bytes]), { format, table: "t" }, undefined)).toMatchObject({
    encoding,
    rowCount: undefined,
    columns: [
      { name: "id", type: "INTEGER" },
      { name: "text", type: "TEXT" },
    ],
    rows: LONG.slice(0, 50).map(Object.values),
  });
});

test.each([
  ['a,b\n1,"open', "csv", /Line 2/],
  [`[{"a": oops}, ${JSON.stringify(LONG).slice(1)}`, "json", /Line 1/],
  ["SQLite format 3\0", "csv", /a SQLite database/],
] as const)(
  "a file that cannot be read is refused as the import would refuse it (%#)",
  async (text, format, message) => {
    await expect(previewImport(new Blob([text]), { format, table: "t" }, undefined)).rejects.toThrow(message);
  },
);
