import { describe, expect, test } from "vitest";
import { load, outcome } from "./importing.ts";

/** A file with one column of interest, beside a column of words that is left out of the answer. */
function column(name: string, cells: readonly string[], { delimiter = ",", query = "", type = "" } = {}) {
  const rows = cells.map((cell) => `x${delimiter}${cell.includes(delimiter) ? `"${cell}"` : cell}\n`);
  const found = outcome(
    `k${delimiter}${name}\n${rows.join("")}`,
    query,
    type && `CREATE TABLE t(k, "${name}" ${type})`,
  );
  return { ...found, cells: found.cells.filter((_, at) => at % 2 === 1) };
}

describe("a new column", () => {
  test.each([
    ["price", ",", ["1.50", "2.5", "1.5"], [1.5, 2.5, 1.5]],
    ["v", ",", ["1.50", "2.5", "3", "3.0"], [1.5, 2.5, 3, 3]],
    ["v", ",", ["1.50", "1.5", "2.05"], [1.5, 1.5, 2.05]],
    ["v", ",", ["1.250", "3.875"], [1.25, 3.875]],
    ["v", "\t", ["1.234", "7"], [1.234, 7]],
    ["v", ";", ["1,50", "2,5", "7"], [1.5, 2.5, 7]],
    ["v", ";", ["0.125", "1.250"], [0.125, 1.25]],
    ["v", ";", ["1.234.567", "12.500", "950"], [1_234_567, 12_500, 950]],
    ["v", ";", ["1 234 567", "950"], [1_234_567, 950]],
    ["v", "\t", ["1,5", "2,25"], [1.5, 2.25]],
    ["v", ",", ["1,234,567", "12,500"], [1_234_567, 12_500]],
    ["v", ",", ["1,23,456.50", "12.5"], [123_456.5, 12.5]],
    ["v", ",", ["4,50", "112,99", "7,25", "19,90", "8,10"], [4.5, 112.99, 7.25, 19.9, 8.1]],
    ["v", ",", ["1,2", "3,05"], [1.2, 3.05]],
    ["Nettopreis", ",", ["1,2", "7"], [1.2, 7]],
    ["cost per account", ",", ["1.10", "1.1"], [1.1, 1.1]],
    ["v", ",", ["(12.50)", "3.00", "1,200.00-"], [-12.5, 3, -1200]],
    ["v", ",", ["+5", "-3"], [5, -3]],
    ["v", ",", ["1.5", "Infinity", "-Inf"], [1.5, Infinity, -Infinity]],
    ["user_id", ",", ["1.0", "", "3.0"], [1, null, 3]],
    ["v", ",", ['="00501"', '="7"', ""], ["00501", "7", null]],
    ["v", ",", ["\\x00ff", "\\x"], [Uint8Array.of(0, 255), Uint8Array.of()]],
  ])("%s with %j between cells reads %j with no warning", (name, delimiter, cells, values) => {
    expect(column(name, cells, { delimiter })).toEqual({ cells: values, warnings: [] });
  });

  test.each([
    ["roleIds", ",", ["4,5", "12,20", "9"]],
    ["tags", ";", ["4,5", "100,200"]],
    ["Version", ",", ["2.9", "2.20"]],
    ["Kapitel", ";", ["3.100", "4"]],
    ["v", ",", ["10.200.100.100", "192.168.100.200"]],
    ["v", ",", ["12.345.678", "98.765.432"]],
    ["v", ",", ["+44", "+1"]],
    ["v", ",", ["(12,34)", "(56,78)"]],
    ["v", ",", ["12", "7", "9", "30", "12a"]],
    ["v", ",", ["38", "40", "XL"]],
    ["v", ",", ["DE", "NA", "FR"]],
    ["ticket", ",", ["113803", "373450", "330877", "17463", "PC 17599"]],
  ])("%s with %j between cells keeps %j as written, with no warning", (name, delimiter, cells) => {
    expect(column(name, cells, { delimiter })).toEqual({ cells, warnings: [] });
  });

  test.each([
    [["2.1", "2.2", "2.10"], "kept_as_text 4"],
    [["4.8", "4.9", "4.10", "4.11"], "kept_as_text 4"],
    [["3.33333333333333333333", "1.5"], "kept_as_text 2"],
    [["10", "2O", "30"], "not_a_number 3"],
    [["1.5", "2,5", "3.25"], "not_a_number 3"],
    [["1.5", "#DIV/0!", "n/a"], "not_a_number 3,4"],
    [["kg", "1.5", "2.5"], "not_a_number 2"],
    [["1", "2", "3", "4", "about 5"], "not_a_number 6"],
    [["a", "'=1+1"], "odd_text 3"],
    [["a", "b\0"], "odd_text 3"],
  ])("%j is kept as written, with the warning %s", (cells, warning) => {
    expect(column("v", cells)).toEqual({ cells, warnings: [warning] });
  });

  test.each([
    [",", ["4,5", "12,20", "9"], /^Line 2: "4,5".*or a list/, [4.5, 12.2, 9]],
    [",", ["10,11", "12,13"], /^Line 2: "10,11".*or a list/, [10.11, 12.13]],
    ["\t", ["4,5", "12,20"], /^Line 2: "4,5".*or a list/, [4.5, 12.2]],
    [";", ["8", "3.275"], /^Line 3: "3.275".*thousands/, [8, 3275]],
    ["\t", ["41.000", "730"], /^Line 2: "41.000".*thousands/, [41_000, 730]],
    [",", ["10,20", "5,30"], /^Line 2: "10,20".*or a list/, [10.2, 5.3]],
  ])("with %j between cells, %j is refused until an option settles it", (delimiter, cells, message, numbers) => {
    expect(() => column("v", cells, { delimiter })).toThrow(message);
    expect(() => column("v", cells, { delimiter })).toThrow('"decimal"');
    expect(column("v", cells, { delimiter, query: "decimal=comma" })).toEqual({ cells: numbers, warnings: [] });
    expect(column("v", cells, { delimiter, query: "types=v:text" })).toEqual({ cells, warnings: [] });
  });

  test("between commas, 41.200 has a decimal point, with a warning beside 730", () => {
    expect(column("v", ["41.200", "3"])).toEqual({ cells: [41.2, 3], warnings: [] });
    expect(column("v", ["41.200", "730"])).toEqual({ cells: [41.2, 730], warnings: ["number_changed 2"] });
  });

  test("a version or a list does not settle another column's mark, and a price does", () => {
    expect(() => outcome("version;n\n1.5;2.500\n")).toThrow(/"decimal"/);
    expect(() => outcome('ids,n\n"1,2","2,500"\n')).toThrow(/"decimal"/);
    expect(outcome('price,n\n1.5,"2,500"\n').cells).toEqual([1.5, 2500]);
    expect(outcome('price,n\n1.5,"2,5"\n').cells).toEqual([1.5, "2,5"]);
    expect(outcome("price;n\n1,5;120.000\n2,5;7\n").cells).toEqual([1.5, 120_000, 2.5, 7]);
    expect(outcome("price;n\n1.5;2.125\n").cells).toEqual([1.5, 2.125]);
  });

  test("R's NA is NULL among numbers, and the option reads it so everywhere with no warning", () => {
    const file = '"","who","kg"\n"1","Ann",61.5\n"2",NA,NA\n';
    expect(outcome(file)).toEqual({ cells: [1, "Ann", 61.5, 2, "NA", null], warnings: ["read_as_null 3"] });
    expect(outcome(file, "null=NA")).toEqual({ cells: [1, "Ann", 61.5, 2, null, null], warnings: [] });
  });

  test("a code that a spreadsheet shortened is named", () => {
    expect(column("EAN", ["4.00638E+12"]).warnings).toEqual(["odd_text 2"]);
  });

  test("COPY text has no thousands marks, and its sections stay apart", () => {
    expect(outcome("100,200\t1.1\n7\t1.10\n", "format=copy").cells).toEqual(["100,200", "1.1", "7", "1.10"]);
  });

  test("a warning lists the first lines and counts all", () => {
    const { warnings } = load(`k,kg\n${"x,1.5\nx,2.5\nx,?\n".repeat(500)}`).result;
    const lines = [4, 7, 10, 13, 16, 19, 22, 25, 28, 31];
    const message = expect.stringMatching(
      /^Line 4: "\?" in the column "kg" .*"null" to "\?".* 31, 500 times in all\.$/,
    );
    expect(warnings).toEqual([{ code: "not_a_number", column: "kg", line: 4, lines, count: 500, message }]);
  });
});

describe("a column that exists", () => {
  test.each([
    ["REAL", ["1.50", "2.5", "1,200.25"], [1.5, 2.5, 1200.25], []],
    ["DECIMAL(9,2)", ["$1,200.50", "($3)", "-$4", "5-"], [1200.5, -3, -4, -5], []],
    ["REAL", ["1,2", "7"], [1.2, 7], []],
    ["INTEGER", ["TRUE", "false"], [1, 0], []],
    ["BOOLEAN", ["Yes", "n"], [1, 0], []],
    ["DATETIME", ["2024-03-01 10:00", "1700000000", ""], ["2024-03-01 10:00", 1_700_000_000, null], []],
    ["STRING", ["1,2", "A7"], ["1,2", "A7"], []],
    ["DATE", ["45352"], [45_352], ["odd_text 2"]],
    ["INTEGER", ["07", "12"], [7, 12], ["number_changed 2"]],
    ["REAL", ["2.1", "2.10"], [2.1, 2.1], ["number_changed 3"]],
    ["REAL", ["9007199254740993"], [9_007_199_254_740_992], ["number_changed 2"]],
    ["NUMERIC", ["0.12345678901234567890123"], [0.12345678901234568], ["number_changed 2"]],
    ["REAL", ["1", "n/a", "unknown"], [1, "n/a", "unknown"], ["not_a_number 3,4"]],
    ["INTEGER", ["1", "NULL"], [1, null], ["read_as_null 3"]],
  ])("as %s reads %j", (type, cells, values, warnings) => {
    expect(column("v", cells, { type })).toEqual({ cells: values, warnings });
  });

  test.each([
    ["REAL", ";", ["7", "4.750"], /^Line 3: "4.750".*"decimal"/, "decimal=comma", [7, 4750]],
    ["REAL", ";", ["7,5", "l9,9"], /^Line 3: "l9,9".* not a number/, "types=v:text", [7.5, "l9,9"]],
    ["REAL", ",", ["7.5", "2,5", "1.5"], /^Line 3: "2,5".* not a number/, "types=v:text", [7.5, "2,5", 1.5]],
    ["REAL", ",", ["$5", "€5"], /^Line 3: "€5"/, "null=€5", [5, null]],
    ["INTEGER", ",", ["7", "4,5"], /^Line 3: "4,5".*or a list/, "decimal=comma", [7, 4.5]],
    ["INTEGER", ",", ["10115", "04109"], /^Line 3: "04109".*leading zero/, "types=v:integer", [10_115, 4109]],
    ["STRING", ",", ["007"], /^Line 2: "007".*leading zero/, "types=v:numeric", [7]],
    ["INTEGER", ",", ["+4930123456"], /^Line 2: .*plus/, "types=v:integer", [4_930_123_456]],
  ])("as %s with %j between cells refuses %j", (type, delimiter, cells, message, query, values) => {
    expect(() => column("v", cells, { type, delimiter })).toThrow(message);
    expect(column("v", cells, { type, delimiter, query })).toEqual({ cells: values, warnings: [] });
  });

  test("JSON strings meet the same checks, and JSON numbers keep their digits in a TEXT column", () => {
    const schema = "CREATE TABLE t(n INTEGER, v TEXT)";
    expect(() => outcome('{"n":1}\n{"n":"04109"}', "format=jsonl", schema)).toThrow(/^Line 2: .*leading zero/);
    expect(() => outcome('{"n":123456789012345678901}', "format=jsonl", schema)).toThrow(/^Line 1: .*more digits/);
    expect(outcome('{"n":"5","v":1.10}\n{"n":"1,5"}', "format=jsonl", schema)).toEqual({
      cells: [5, "1.10", "1,5", null],
      warnings: ["not_a_number 2"],
    });
  });
});

describe("the option types", () => {
  test("declares a new table's columns, and * stands for the rest", () => {
    const types = "Zip Code:integer,a,b:REAL,ok:boolean,*:text";
    const file = 'zip_code,"a,b",ok,n\n00501,$2,yes,1.50\n';
    expect(outcome(file, `types=${types}`)).toEqual({ cells: [501, 2, 1, "1.50"], warnings: [] });
    expect(load("a,b\n1,2\n", { types: [{ name: "a", type: "real" }] }).result).toMatchObject({
      columns: [{ type: "REAL" }, { type: "INTEGER" }],
    });
  });

  test("applies to JSON too", () => {
    const file = '[{"a":"7","b":1.10},{"a":8,"b":"x"}]';
    expect(outcome(file, "format=json&types=a:integer,b:text").cells).toEqual([7, "1.10", 8, "x"]);
  });

  test.each([
    ["v:integer", "1.5", /^Line 3: "1.5" in the column "v" is not an integer/],
    ["v:real", "n/a", /^Line 3: "n\/a".*"null"/],
    ["v:boolean", "2", /^Line 3: .*not true or false/],
    ["w:text", "1", /"types" names "w", but the file has only k, v/],
    ["v:date", "1", /"types" must be a list/],
  ])("%s refuses %s", (types, cell, message) => {
    expect(() => column("v", ["1", cell], { query: `types=${types}` })).toThrow(message);
  });
});
