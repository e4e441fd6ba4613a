import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { sqliteRows } from "./files.ts";

test.each(["UTF-8", "UTF-16"])("a record in %s whose values do not fill it fails the check", (encoding) => {
  const file = sqliteFile(`PRAGMA encoding = '${encoding}'; CREATE TABLE t(a, b); INSERT INTO t VALUES (7, 8)`);
  // The record ends the file: the size of its header, two types and two values.
  expect([...file.subarray(-5)]).toEqual([3, 1, 1, 7, 8]);
  file[file.length - 5] = 2;
  expect(`${sqliteRows(file, "PRAGMA integrity_check")}`).toContain("malformed");
  expect(() => new Database(file).pragma("integrity_check")).toThrow("malformed");
});
