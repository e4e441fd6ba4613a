import { describe, expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { inChunksOf, load, rowsOf } from "./importing.ts";

const HEADER = ["zip", "city", "price", "note"];
const CELLS = [
  ["00601", "Adjuntas", "12.5", "two\nlines"],
  ["10115", "Zürich, “old” €", "1234.75", 'a "word"; more'],
  ["99950", "Null", "3", ""],
];
const ROWS = [
  ["00601", "Adjuntas", 12.5, "two\nlines"],
  ["10115", "Zürich, “old” €", 1234.75, 'a "word"; more'],
  ["99950", "Null", 3, null],
];

function write(delimiter = ",", { header = HEADER, comma = false, quoteAll = false } = {}) {
  const cell = (text: string) =>
    quoteAll || text.includes(delimiter) || /["\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const rows = CELLS.map((row) => row.with(2, comma ? row[2].replace(".", ",") : row[2]));
  return [header, ...rows].map((row) => `${row.map(cell).join(delimiter)}\n`).join("");
}

const CLEAN = write();
const utf16 = (text: string) => Buffer.from(text, "utf16le");
const FORMS: Record<string, string | Uint8Array> = {
  clean: CLEAN,
  "a byte-order mark": `\ufeff${CLEAN}`,
  "UTF-16": utf16(`\ufeff${CLEAN}`),
  "UTF-16, big end first": utf16(`\ufeff${CLEAN}`).swap16(),
  "UTF-16 with no mark": utf16(CLEAN),
  "Windows-1252": Buffer.from(CLEAN.replace("“", "\x93").replace("”", "\x94").replace("€", "\x80"), "latin1"),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  CR: CLEAN.replaceAll("\n", "\r"),
  "no last line end": CLEAN.trimEnd(),
  "a DOS end mark": `${CLEAN}\x1a`,
  tabs: write("\t"),
  semicolons: write(";"),
  bars: write("|"),
  "a sep= line": `sep=;\n${write(";")}`,
  "semicolons and decimal commas": write(";", { comma: true }),
  "tabs and decimal commas": write("\t", { comma: true }),
  "quoted decimal commas": write(",", { comma: true }),
  "thousands marks": write(";", { comma: true }).replace("1234,75", "1.234,75"),
  "every cell quoted": write(",", { quoteAll: true }),
  "a title": `Price list\n${CLEAN}`,
  "a padded title and a gap": `Price list,,,\nMarch,,,\n,,,\n${CLEAN}`,
  "a title with a comma": `Prices, March 2024\n${CLEAN}`,
  "a title with a comma over semicolons": `Prices, March 2024;;;\n${write(";", { comma: true })}`,
  "a title of two cells": `Exported:,2024-03-01,,\n${CLEAN}`,
  "empty rows": `\n${CLEAN.replace("10115", "\n,,,\n  \n,\n10115")},,,\n\n`,
  "a delimiter at each line's end": CLEAN.replace(/(?<!two)\n/g, ",\n"),
  "headers in another case, with spaces": write(",", { header: [" ZIP", "City ", " Price ", "NOTE"] }),
};

describe.each(Object.entries(FORMS))("a file with %s", (_, file) => {
  test("gives the clean rows in a new table, wherever its chunks end", () => {
    for (const length of [1, 7, 65536]) {
      const { rows, db } = load(inChunksOf(length, Buffer.from(file)));
      expect(rows()).toEqual(ROWS);
      const columns = db.prepare("SELECT lower(name) || ' ' || type FROM pragma_table_info('t')").pluck().all();
      expect(columns).toEqual(["zip TEXT", "city TEXT", "price REAL", "note TEXT"]);
    }
  });

  test("gives the clean rows in a table that exists", () => {
    const db = new Database().exec("CREATE TABLE t(id INTEGER PRIMARY KEY, note, price REAL, city TEXT, zip TEXT)");
    expect(load(file, {}, db).rows("SELECT zip, city, price, note FROM t")).toEqual(ROWS);
  });
});

describe("types", () => {
  test.each([
    [["1", "-20", " 3 "], "INTEGER", [1, -20, 3]],
    [["9223372036854775807", "1"], "INTEGER", [9223372036854775807n, 1]],
    [["1", "2.50", "1e-7"], "REAL", [1, 2.5, 1e-7]],
    [["0.30000000000000004", "0.10000000000000001"], "REAL", [0.1 + 0.2, 0.1]],
    [["9007199254740993", "0.5"], "NUMERIC", [9007199254740993n, 0.5]],
    [['"1,234.50"', '"1,000"'], "REAL", [1234.5, 1000]],
    [["1.234", "5.678"], "REAL", [1.234, 5.678]],
  ])("%j is %s", (cells, type, values) => {
    const { rows, result } = load(`k,v\n${cells.map((cell) => `x,${cell}\n`).join("")}`);
    expect(rows().map(([, value]) => value)).toEqual(values);
    expect(result).toMatchObject({ columns: [{ type: "TEXT" }, { name: "v", type }] });
  });

  test.each([
    "00601",
    "+15551234567",
    "12345678901234567890123",
    "0.12345678901234567890123",
    "1e999",
    "1e-999",
    "12E3",
    "0x1F",
    "Null",
    "NaN",
    "192.168.100.200",
    "555 123 456",
  ])("%s stays text", (cell) => {
    expect(rowsOf(`k,v\nx,7\nx,${cell}\n`).flat()).toEqual(["x", "7", "x", cell]);
  });

  test("a leading zero counts after 20,000 rows", () => {
    const { rows } = load(`zip,n\n${"12345,1\n".repeat(20_000)}00601,2\n`);
    expect(rows("SELECT DISTINCT zip, n FROM t").flat()).toEqual(["12345", 1, "00601", 2]);
  });

  test("an empty cell is NULL, and empty quotes are empty text", () => {
    expect(rowsOf('k,a,n\nx,,\nx,"",""\nx,b,1\n').flat()).toEqual(["x", null, null, "x", "", null, "x", "b", 1]);
  });

  test("an empty cell of a NOT NULL column takes the default, or is empty text", () => {
    const schema = "CREATE TABLE t(k, a TEXT NOT NULL, n INT NOT NULL DEFAULT 7, m DEFAULT 8)";
    expect(rowsOf("k,a,n,m\nx,,,\n", {}, schema)).toEqual([["x", "", 7, null]]);
  });

  test("one column's decimal commas settle another's", () => {
    expect(rowsOf("a;b\n1,234;2,5\n")).toEqual([[1.234, 2.5]]);
  });

  test("a numeric column refuses digits that it would round", () => {
    const importing = () => rowsOf("k,n\nx,1\ny,12345678901234567890123\n", {}, "CREATE TABLE t(k, n INTEGER)");
    expect(importing).toThrow(/^Line 3: "12345678901234567890123" has more digits/);
  });
});

describe("layout", () => {
  test.each([
    ["name\nAnn\nBob\n", ["Ann", "Bob"]],
    ["price\n1,5\n2,25\n", [1.5, 2.25]],
    ['name\n"Lee, Ann"\na;b\nBob\n', ["Lee, Ann", "a;b", "Bob"]],
    [",a\n0,x\n", [0, "x"]],
    ["a, b\nx, y z\n", ["x", "y z"]],
    ['a\tb\n"Al" Lee\t5" nail\n', ['"Al" Lee', '5" nail']],
    ["country,2019,2020\nPeru,1,2\n", ["Peru", 1, 2]],
    ["a,b\n", []],
    ["Staff\nname,town\nAnn,Oslo\n", ["Ann", "Oslo"]],
    ["staff\nname, age\nAnn, 3\n", ["Ann", 3]],
    ["Sales, March 2024\nname,total\nAnn,3\n", ["Ann", 3]],
    ["Sales, by name, 2024\nname,total\nAnn,3\n", ["Ann", 3]],
    ["name, age\nAnn,n/a\nBob,3\n", ["Ann", "n/a", "Bob", "3"]],
  ])("%j is read with no option", (file, cells) => expect(rowsOf(file).flat()).toEqual(cells));

  test.each([
    ["windows-1250", "\xa3\xf3d\x9f", "Łódź"],
    ["iso-8859-2", "\xa3\xf3d\xbc", "Łódź"],
    ["windows-1254", "I\xf0d\xfdr", "Iğdır"],
    ["windows-1257", "R\xeega", "Rīga"],
    ["macintosh", "Z\x9frich", "Zürich"],
  ])("the option reads the code page %s", (encoding, bytes, text) => {
    expect(rowsOf(Buffer.from(`town\n${bytes}\n`, "latin1"), { encoding })).toEqual([[text]]);
  });

  test("repeated and missing names are numbered", () => {
    const { db } = load("a,A,,a_2\nw,x,y,z\n");
    expect(db.prepare("SELECT * FROM t").get()).toEqual({ a: "w", A_3: "x", column3: "y", a_2: "z" });
  });

  test("keepLineEnds keeps a quoted CRLF, as a file of LFs does", () => {
    expect(rowsOf('a,b\r\n1,"x\r\ny"\r\n', { keepLineEnds: true })).toEqual([[1, "x\r\ny"]]);
    expect(rowsOf('a,b\n1,"x\r\ny"\n')).toEqual([[1, "x\r\ny"]]);
  });

  test.each([
    ['k,n\nx,"1,234"\n', /^Line 2: "1,234".*"decimal"/, { decimal: "point" }, ["x", 1234]],
    ["a;n\n2,5;1.234\n", /^Line 2: "1.234".*"decimal"/, { decimal: "comma" }, [2.5, 1234]],
    ["a,b;c\nx,y;z\n", /^Line 1: .*"delimiter"/, { delimiter: ";" }, ["x,y", "z"]],
    ["Name\nLee, Ann\nKim, Bo\n", /^Line 1: .*"delimiter"/, { delimiter: "\t" }, ["Lee, Ann", "Kim, Bo"]],
    ["Name\nLee, Ann\n", /^Line 1: .*"delimiter"/, { delimiter: "\t" }, ["Lee, Ann"]],
    ["Name\nCher\nLee, Ann\nKim, Bo\n", /^Line 1: .*"skip" to 2/, { delimiter: "\t" }, ["Cher", "Lee, Ann", "Kim, Bo"]],
    ["Place\nAustin,TX\nWaco,TX\n", /^Line 1: .*"delimiter"/, { delimiter: "\t" }, ["Austin,TX", "Waco,TX"]],
    ["Tags\na;b\nc;d\ne\n", /^Line 1: .*"delimiter"/, { delimiter: "\t" }, ["a;b", "c;d", "e"]],
    ["tags\na,b\nc,d\n", /^Line 1: .*"skip" to 1/, { skip: 1 }, ["c", "d"]],
    ["1,Ann\n2,Bob\n", /^Line 1: .*"header"/, { header: false }, [1, "Ann", 2, "Bob"]],
    ['a,b\n"x,y\n', /^Line 2: a quote is never closed.*"quotes"/, { quotes: false }, ['"x', "y"]],
    [Buffer.from("a\n\xcc\xee\xf1\xea\n", "latin1"), /^Line 2: .*"encoding"/, { encoding: "cp1251" }, ["Моск"]],
    [Buffer.from("a\n\xc3\xa9\n\xe9\n", "latin1"), /^Line 3: .*"encoding"/, { encoding: "latin1" }, ["Ã©", "é"]],
  ] as const)("the ambiguous %j names the option that settles it", (file, message, options, cells) => {
    expect(() => load(file)).toThrow(message);
    expect(rowsOf(file, options).flat()).toEqual(cells);
  });

  test.each([
    ['a,b\n1,"x\ny"\n\n2,3,4\n', /^Line 5: the row has 3 cells, not 2/],
    ["a,b\n1,2,3\n", /^Line 2: the row has 3 cells/],
    ["a,b\nx,y,z\nq,r,s\n", /^Line 2: the row has 3 cells/],
    ["a,b,c\r\n1,2,3\r\n1\r\n", /^Line 3: the row has 1 cell/],
    ['a,b\n1,"x\n2,"y"\n', /^Line 2: a quote is not closed/],
    ["", /empty/],
    ["PK\x03\x04…", /Excel/],
  ])("%j is refused", (file, message) => expect(() => load(file)).toThrow(message));

  test("an open quote stops at the limit, not at the end of memory", () => {
    const file = `a,b\n1,"${"x\n".repeat(100_000)}`;
    expect(() => load(file, { maxRecordLength: 1000 })).toThrow(/^Line 2: .*limit of 1000/);
  });
});

describe("a table that exists", () => {
  const table = () =>
    new Database().exec(
      "CREATE TABLE t(id INTEGER PRIMARY KEY, v TEXT CHECK (v <> 'bad')); INSERT INTO t VALUES (2, 'old')",
    );
  const FILE = "id,v\n1,a\n2,b\n";

  test("a conflict aborts the whole import by default", () => {
    const db = table();
    expect(() => load(FILE, {}, db)).toThrow("Line 3: UNIQUE constraint failed: t.id");
    expect(db.prepare("SELECT v FROM t").pluck().all()).toEqual(["old"]);
  });

  test("ignore keeps the old row, and still reports a bad one", () => {
    const { rows, result } = load(FILE, { conflict: "ignore" }, table());
    expect([rows().flat(), result]).toMatchObject([[1, "a", 2, "old"], { rows: 1, ignored: 1 }]);
    expect(() => load("id,v\n5,bad\n", { conflict: "ignore" }, table())).toThrow(/^Line 2: CHECK/);
  });

  test("replace takes the new row", () => {
    expect(load(FILE, { conflict: "replace" }, table()).rows().flat()).toEqual([1, "a", 2, "b"]);
  });

  test("an unknown column is refused", () => {
    expect(() => load("id,w\n1,a\n", {}, table())).toThrow('The table "t" has no column "w", only id, v.');
  });

  test("a row may come before its parent, and an orphan is found by line", () => {
    const schema = "CREATE TABLE t(id INTEGER PRIMARY KEY, boss REFERENCES t)";
    expect(rowsOf("id,boss\n1,2\n2,\n", {}, schema).flat()).toEqual([1, 2, 2, null]);
    expect(() => rowsOf("id,boss\n1,3\n2,9\n3,\n", {}, schema)).toThrow("Line 3: FOREIGN KEY constraint failed");
  });

  test("a failure inside the caller's transaction undoes only the import", () => {
    const db = table().exec("BEGIN; INSERT INTO t VALUES (9, 'mine')");
    expect(() => load(FILE, {}, db)).toThrow(/UNIQUE/);
    expect(db.exec("COMMIT").prepare("SELECT id FROM t").pluck().all()).toEqual([2, 9]);
  });
});

test.each([
  ["Sales, Q1\n\nname,sold\nAnn,1\n", [["Ann", 1]]],
  ["Customers, March 2024\n\nname,city\nAnn,Bath\n", [["Ann", "Bath"]]],
  [
    "name, city\n\nAnn,Bath\nBob,York\n",
    [
      ["Ann", "Bath"],
      ["Bob", "York"],
    ],
  ],
  [
    "first name, city\n\nAnn,Bath\n\nBob,York\n",
    [
      ["Ann", "Bath"],
      ["Bob", "York"],
    ],
  ],
])("a title as wide as the table is told from a header in %j", (file, rows) => {
  expect(rowsOf(file)).toEqual(rows);
});

test("a BOOLEAN column reads the truth values of spreadsheets and Postgres", () => {
  const file = "done,word\nTRUE,TRUE\nfalse,false\nt,t\nf,f\n1,1\nmaybe,x\n";
  const rows = rowsOf(file, {}, "CREATE TABLE t(done BOOLEAN, word TEXT)");
  expect(rows.flat()).toEqual([1, "TRUE", 0, "false", 1, "t", 0, "f", 1, "1", "maybe", "x"]);
});
