import { expect, test } from "vitest";
import { load, outcome } from "./importing.ts";

const typesOf = (file, format = "csv") => load(file, { format }).rows("SELECT type FROM pragma_table_info('t')").flat();

test("a new column of ISO dates with times is declared DATETIME, and keeps each as written", () => {
  const file =
    "at,day,mixed\n2025-03-30T09:30:00+02:00,2025-03-30,2025-03-30 08:00\n2025-03-30 08:00:00.5,2025-03-31,soon\n,,x\n";
  expect(typesOf(file)).toEqual(["DATETIME", "TEXT", "TEXT"]);
  expect(load(file).rows("SELECT at FROM t").flat()).toEqual([
    "2025-03-30T09:30:00+02:00",
    "2025-03-30 08:00:00.5",
    null,
  ]);
  expect(typesOf('[{"at": "2025-03-30T08:00:00Z", "name": "x"}, {"at": null}]', "json")).toEqual(["DATETIME", "TEXT"]);
});

test("one cell that is no date keeps a long column TEXT", () => {
  expect(typesOf(`id,at\n${"1,2025-03-30T08:00:00Z\n".repeat(500)}2,007\n`)).toEqual(["INTEGER", "TEXT"]);
});

test("a date in a local form gets a warning in a column of dates, and an ISO date or a count gets none", () => {
  const file = "id,at\n1,2025-04-03\n2,03.04.2025 10:00\n3,1743674400\n4,4/3/2025\n5,\n";
  expect(outcome(file, "", "CREATE TABLE t(id, at DATETIME)").warnings).toEqual(["odd_text 3,5"]);
});

test("amounts with a currency sign stay text with a warning, until their type is given", () => {
  const file = "Name;Betrag\nMiete;1.250,00 €\nPorto;19,90 €\nRabatt;-5,00 €\n";
  expect(outcome(file).warnings).toEqual(["kept_as_text 2,3,4"]);
  expect(outcome(file, "types=Betrag:real")).toEqual({
    cells: ["Miete", 1250, "Porto", 19.9, "Rabatt", -5],
    warnings: [],
  });
  expect(outcome("id,note\n1,$5\n2,paid $5 in cash\n").warnings).toEqual([]);
});
