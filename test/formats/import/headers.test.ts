import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";
import { exportCsv } from "../../../formats/export/csv.ts";
import { inChunksOf, outcome, rowsOf } from "./importing.ts";

describe("the first row", () => {
  test.each([
    ["Oslo,Norway,47\nBern,Switzerland,41\n"],
    ["Oslo,1,2\nBern,3,4\n"],
    ["Ida,1988\nTom,1991\n"],
    ["Ida,n/a,4\nTom,3,5\n"],
    ["Ida,2024-03-01\nTom,2023-11-30\n"],
    ["Ida,ida@example.org\nTom,tom@example.org\n"],
    ["AB-1001,Bolt\nAC-2002,Nut\n"],
    ["Bolt,$4.50\nNut,$0.20\n"],
    ["Ida,true\nTom,false\n"],
    ["Waco,TX\nReno,NV\nAustin,TX\n"],
    ["Oslo,47\n"],
    ["Kansas City,ida@example.org\nReno,tom@example.org\n"],
  ])("of %j may be data, so the option must say", (file) => {
    const lines = file.split("\n").length - 1;
    expect(() => outcome(file)).toThrow(/^Line 1: .*"header"/);
    expect([rowsOf(file, { header: false }).length, rowsOf(file, { header: true }).length]).toEqual([lines, lines - 1]);
  });

  test.each([
    ["Fruit,Colour\napple,red\n", ["apple", "red"]],
    ["Land,2019,2020\nPeru,2010,1999\n", ["Peru", 2010, 1999]],
    ["Fruit,2024\napple,3\n", ["apple", 3]],
    ["Country,2024\nPeru,1950\n", ["Peru", 1950]],
    ["2021,2022\n5,6\n", [5, 6]],
    ["Province,1/22/20,1/23/20\nHubei,444,445\n", ["Hubei", 444, 445]],
    ["product,100,250\nBolt,7,8\n", ["Bolt", 7, 8]],
    ["Fruit,\nfig,5\nlime,6\n", ["fig", 5, "lime", 6]],
    ["Weekly report,\nWhat,Why\nfig,sweet\n", ["fig", "sweet"]],
    ["name,1,2\nIda,7,8\n", ["Ida", 7, 8]],
    [",0,1\n0,7,8\n", [0, 7, 8]],
    ["Q1,Q2\nA1,B2\n", ["A1", "B2"]],
    ["name,Phone\nIda,Phone\n", ["Ida", "Phone"]],
    ["city,\noslo,n\nbern,s\n", ["oslo", "n", "bern", "s"]],
    ["First name,,\nIda,,\nTom,3,x\n", ["Ida", null, null, "Tom", 3, "x"]],
    ["name,age,\nIda,unknown,x\nTom,old,y\n", ["Ida", "unknown", "x", "Tom", "old", "y"]],
    ["Staff,\nname,town\nIda,Oslo\n", ["Ida", "Oslo"]],
    ["Staff,\nWho,Born\nIda,1988-02-01\n", ["Ida", "1988-02-01"]],
    ["# exported today\nWho,Where\nIda,Oslo\n", ["Ida", "Oslo"]],
    ["Konto;Giro\nSaldo;12,50\n\nTag;Text;Betrag\n01.03.2024;Miete;-1.250,00\n", ["01.03.2024", "Miete", -1250]],
    ["Our members\n\nname\nIda\n", ["Ida"]],
    ["Readings\n\nBoiler\n1\n2\n", [1, 2]],
    ["Full name\nIda Berg\nTom Lee\n", ["Ida Berg", "Tom Lee"]],
    ['x,"one\t\ntwo\t\nthree\t\n"\np,q\n', ["p", "q"]],
    ['"one\t\ntwo\t\nthree\t\n";x\np;q\n', ["p", "q"]],
  ])("of the table in %j is found with no warning", (file, cells) => {
    expect(outcome(file)).toEqual({ cells, warnings: [] });
  });

  test.each([
    ["Fruit we like,\nWhat,Why\nfig,sweet\n", ["fig", "sweet"], "layout 1"],
    ["Spring outing\nname\nIda\n", ["Ida"], "layout 1"],
    ["who age town\nIda 3 Oslo\n", ["Ida 3 Oslo"], "layout 1"],
    ["id,name\n1,Ida\n\nid,item,kg\n1,fig,2\n", [1, "fig", 2], "rows_left_out 1"],
    ["who,kg\nIda,1\n\ufeffwho,kg\nTom,2\n", ["Ida", 1, "Tom", 2], "rows_left_out 3"],
    ["who,kg\nIda,1\nTom,2\nTotal,3\n", ["Ida", 1, "Tom", 2, "Total", 3], "odd_row 4"],
    ['a\tb\n"Al\tx\nBo 5"\ty\n', ["Al\tx\nBo 5", "y"], "odd_row 2"],
    ["a,b\n,\nx,y\n", ["x", "y"], "rows_left_out 2"],
  ])("%j is read with a warning", (file, cells, warning) => {
    expect(outcome(file)).toEqual({ cells, warnings: [warning] });
  });

  test.each([
    [
      "Fruit,\nfig,sweet\nlime,sour\n",
      "",
      /^Line 1: .*"skip" to 1 .* to 0/,
      "skip=0",
      ["fig", "sweet", "lime", "sour"],
    ],
    ["Tags\na,b\nc,d\n", "", /^Line 1: .*"delimiter"/, "delimiter=tab", ["a,b", "c,d"]],
    ["name,kg\nIda,1\n", "columns=a,b", /^Line 1: .*"header"/, "header=true", ["Ida", 1]],
    ["a,b\nx,1\n(1 row)\n", "", /^Line 3: .*"skipLast"/, "skipLast=1", ["x", 1]],
    ["id,na\0me\n1,x\n", "", /^Line 1: .*NUL/, "columns=id,name&header=true", [1, "x"]],
  ])("%j is refused until an option settles it", (file, query, message, more, cells) => {
    expect(() => outcome(file, query)).toThrow(message);
    expect(outcome(file, `${query}&${more}`)).toEqual({ cells, warnings: [] });
  });

  test.each([
    ["<!DOCTYPE html>\n<p>Sign in\n", /HTML/],
    ["```csv\nname\nIda\n```\n", /fence/],
    ["CREATE TABLE t(a);\n", /"format" to sql/],
    ["--\n-- PostgreSQL database dump\n--\n", /Postgres/],
    ["PGDMP\x01\x0e", /Postgres archive/],
  ])("%j is named for what it is", (file, message) => expect(() => outcome(file)).toThrow(message));
});

test("an empty file gets a warning, and a header alone does not", () => {
  expect(outcome("", "", "CREATE TABLE t(a)").warnings).toEqual(["layout 1"]);
  expect(outcome("a\n", "", "CREATE TABLE t(a)").warnings).toEqual([]);
});

describe("empty rows", () => {
  test.each([
    ["a, b", "(NULL, NULL), ('x', 'y'), ('', ''), (NULL, ''), (' ', NULL), (NULL, NULL), (NULL, NULL)"],
    ["a", "(NULL), ('x'), (''), (NULL)"],
    ['"My things"', "(NULL), ('name'), ('x')"],
    ["a, b", "(NULL, NULL)"],
  ])("of our own export of (%s) come back", (columns, values) => {
    const db = new Database().exec(`CREATE TABLE t(${columns}); INSERT INTO t VALUES ${values}`);
    const execution = connectionOf(db).prepare("SELECT * FROM t").execute();
    const file = Buffer.from([...exportCsv(execution, { escapeFormulas: false })].join(""));
    const cells = db.prepare("SELECT * FROM t").raw().all().flat();
    for (const length of [1, 65536]) expect(outcome(inChunksOf(length, file))).toEqual({ cells, warnings: [] });
  });

  test("of a spreadsheet are passed over with no warning, unless the option keeps them", () => {
    const file = "a,b\r\nx,y\r\n,\r\nz,w\r\n,\r\n";
    expect(outcome(file)).toEqual({ cells: ["x", "y", "z", "w"], warnings: [] });
    expect(outcome(file, "keepEmptyRows=true").cells).toEqual(["x", "y", null, null, "z", "w", null, null]);
    expect(outcome("a,b\nx,y\n,\n,\n")).toEqual({ cells: ["x", "y"], warnings: [] });
    expect(outcome("a,b\n,\nx,y\n", "keepEmptyRows=false")).toEqual({ cells: ["x", "y"], warnings: [] });
  });
});
