import { expect, test } from "vitest";
import { real } from "../../../engine/values/value.ts";
import type { Random } from "../../support/random.ts";
import { differences } from "../values/reference.ts";
import { joinPieces, randomDouble, randomInteger, randomText, randomValue } from "../values/samples.ts";
import { callCase } from "./calls.ts";

function directive(random: Random, conversions: string): string {
  const width = random.chance(0.5) ? random.int(1, 30) : "";
  const precision = random.chance(0.6) ? `.${random.int(0, random.pick([4, 25]))}` : "";
  return `%${joinPieces(random, [..."-+ #!0,"], 3)}${width}${precision}${random.pick([...conversions])}`;
}

test("integers are formatted as by SQLite", () => {
  const found = differences(5000, (random) =>
    callCase("printf", [directive(random, "diuxXopr"), randomInteger(random)]),
  );
  expect(found).toEqual([]);
});

test("reals are formatted as by SQLite", () => {
  const found = differences(15_000, (random) =>
    callCase("printf", [directive(random, "ffeEgG"), real(randomDouble(random))]),
  );
  expect(found).toEqual([]);
});

test("texts are cut, quoted and padded as by SQLite", () => {
  const found = differences(6000, (random) => callCase("format", [directive(random, "szqQw%n"), randomValue(random)]));
  expect(found).toEqual([]);
});

test("a character is repeated and padded as by SQLite", () => {
  expect(differences(1000, (random) => callCase("printf", [directive(random, "c"), randomText(random)]))).toEqual([]);
});

test("odd formats, stars and missing arguments act as in SQLite", () => {
  const pieces = [..."%%%%%*.-05l dsfcé\0", "%*", ".*", "ll"];
  const found = differences(8000, (random) => {
    const format = joinPieces(random, pieces, 6) + String.fromCharCode(random.int(33, 126));
    const values = Array.from({ length: random.int(0, 3) }, () =>
      random.pick([null, -7, 0, 3, "4x", 2 ** 32 + 2, -(2 ** 31)]),
    );
    return callCase("printf", [format, ...values]);
  });
  expect(found).toEqual([]);
});
