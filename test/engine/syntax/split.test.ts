import { expect, test } from "vitest";
import { complete, splitStatements } from "../../../engine/syntax/split.ts";

const TRIGGER = "CREATE TEMP TRIGGER r DELETE ON t BEGIN SELECT CASE WHEN 1 THEN 2 END; SELECT 3; END;";

test.each([";", "SELECT 1;", "nonsense ! ;", "SELECT 1; -- note", "SELECT 1; /* note */ ", TRIGGER, "DROP TRIGGER r;"])(
  "%s is complete",
  (sql) => {
    expect(complete(sql)).toBe(true);
  },
);

test.each([
  "",
  "-- ;",
  "SELECT 1",
  "SELECT ';",
  "SELECT [;",
  "SELECT 1; x",
  "SELECT 1; /* open",
  TRIGGER.slice(0, -5),
  "EXPLAIN CREATE TRIGGER r;",
])("%s is incomplete", (sql) => {
  expect(complete(sql)).toBe(false);
});

test("a script splits only at the semicolons that end statements", () => {
  const script = `-- a;\nSELECT ';', "b;" /* ; */;; ${TRIGGER}\nEND -- last`;
  expect(splitStatements(script)).toEqual([`SELECT ';', "b;" /* ; */;`, TRIGGER, "END"]);
});
