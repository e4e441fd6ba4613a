import { describe, expect, test } from "vitest";
import { outcome } from "./importing.ts";

const script = (text: string, query = "") => outcome(text, `format=sql&${query}`);
const TABLE = "CREATE TABLE t(v);\n";

describe("MySQL", () => {
  test.each([
    [`-- backup\n/*!50503 SET NAMES utf8mb4 */;\n${TABLE}`, 2],
    [`/*M!999999\\- enable the sandbox mode */\n${TABLE}`, 1],
    [`-- MariaDB dump 10.19\n${TABLE}INSERT INTO t VALUES ('a\\r\\nb');`, 3],
    ["CREATE TABLE `t` (`v` int) ENGINE=InnoDB;", 1],
    [`${TABLE}LOCK TABLES \`t\` WRITE;`, 2],
    [`${TABLE}INSERT INTO \`t\` VALUES ('it\\'s');`, 2],
  ])("%j is named", (text, line) => expect(() => script(text)).toThrow(new RegExp(`^Line ${line}: .*MySQL`)));

  test("an escape with no other sign gets a warning", () => {
    expect(script(`${TABLE}INSERT INTO \`t\` VALUES ('a\\nb');`)).toEqual({
      cells: ["a\\nb"],
      warnings: ["odd_text 2"],
    });
  });

  test.each([
    [`-- MySQL dump 10.13, converted\n${TABLE}INSERT INTO \`t\` VALUES ('a');`, "a"],
    [`${TABLE}INSERT INTO t VALUES ('C:\\new');`, "C:\\new"],
    [`${TABLE}INSERT INTO t VALUES ('\n/*!40101 x */');`, "\n/*!40101 x */"],
  ])("%j is SQLite's own", (text, cell) => expect(script(text)).toEqual({ cells: [cell], warnings: [] }));
});

describe("Postgres", () => {
  const DUMP = `--\n-- PostgreSQL database dump\n--\n\\restrict abc\nSET lock_timeout = 0;
COPY public.other (x) FROM stdin;\nCOPY t (y) FROM stdin;\n\\.\n
COPY public.t (id, note) FROM stdin;\n1\ta\\nb\n2\t\\N\n\\.\n\nALTER TABLE ONLY public.t ADD PRIMARY KEY (id);\n`;

  test.each([
    DUMP,
    "SET client_encoding = 'UTF8';",
    `${TABLE}COPY t (v) FROM stdin;\n1\n\\.\n`,
    "INSERT INTO public.t VALUES (1);",
  ])("%j is named, with the format that reads its rows", (text) =>
    expect(() => script(text)).toThrow(/^Line \d: .*Postgres.*"format" set to copy/),
  );

  test("that format takes a table's rows out of the whole dump", () => {
    expect(outcome(DUMP, "format=copy")).toEqual({ cells: [1, "a\nb", 2, null], warnings: [] });
    expect(() => outcome(DUMP, "format=copy&table=u")).toThrow(/"table".*public.other, public.t/);
    expect(() => outcome(DUMP.slice(0, DUMP.lastIndexOf("\\.")), "format=copy")).toThrow(/cut off/);
  });
});

test("a CRLF in a text stays if the script's own lines end in LF", () => {
  const text = `${TABLE}INSERT INTO t VALUES ('a\r\nb');`;
  expect(script(text).cells).toEqual(["a\r\nb"]);
  expect(script(text.replace(";\n", ";\r\n")).cells).toEqual(["a\nb"]);
  expect(script(text.replace(";\n", ";\r\n"), "keepLineEnds=true").cells).toEqual(["a\r\nb"]);
});
