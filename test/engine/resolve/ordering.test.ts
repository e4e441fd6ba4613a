import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";

test.each([
  ["SELECT x FROM (SELECT 7 AS x) ORDER BY @", "ORDER"],
  ["SELECT x FROM (SELECT 7 AS x) GROUP BY @", "GROUP"],
  ["SELECT 7 AS x UNION SELECT 7 ORDER BY @", "ORDER"],
  ["SELECT sum(x ORDER BY @) FROM (SELECT 7 AS x)", "ORDER"],
])("%s takes 2,000 terms and refuses one more", (sql, clause) => {
  const database = new Database();
  const prepare = (terms: number) => database.prepare(sql.replace("@", new Array(terms).fill("x").join()));
  expect(prepare(2000).raw().all()).toEqual([[7]]);
  expect(() => prepare(2001)).toThrow(`too many terms in ${clause} BY clause`);
});
