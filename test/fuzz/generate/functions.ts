import type { Random } from "../../support/random.ts";
import { list, optional, type Sql, sql, tuple } from "../sql.ts";
import { choose, times } from "./dice.ts";
import type { Flavor } from "./values.ts";

/** Calls of the date, JSON and formatting functions. Like all generated expressions, they cannot fail. */
export type Operand = () => Sql;

const MOMENTS = [
  ...["2024-02-29", "2023-01-31 12:00", "1999-12-31T23:59:59.999", "2000-01-01 00:00:00Z", "2021-01-03 06:07:08+05:30"],
  ...["1970-01-01", "0000-01-01", "9999-12-31 23:59:59", "2023-02-31", "13:14:15.5", "2460000.25", "2024-13-01"],
];
const UNITS = ["days", "hours", "minutes", "seconds", "months", "years", "day", "month"];
const MODIFIERS = [
  ...["start of day", "start of month", "start of year", "weekday 0", "weekday 3", "floor", "ceiling", "subsec"],
  ...["unixepoch", "julianday", "auto", "+01:30", "-00:00:01.5", "+0001-02-03", "-0000-11-30 12:00", "sideways"],
];
const TIME_FIELDS = [..."deFfGgHIJjklMmpPRSsTUuVWwY%"].map((letter) => `%${letter}`);

const PATHS = ["$", "$[0]", "$[1]", "$[#-1]", "$[#]", "$.a", "$.b", "$.a[0]", "$[0].a", "$.a.b", '$."b"', "$[1][0]"];
const JSON_TEXTS = ['[1,[2,3],{"a":4.50}]', '{"a":{"b":null},"b":[true,"x"]}', "{a:[0x1f,.5,],b:''}", "[]", "1e2"];

const CONVERSIONS = [..."ddiuxXofeEgGsqQwz"];
const MATH = ["ceil", "floor", "trunc", "sqrt"];

function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

function moment(random: Random, operand: Operand): Sql {
  return choose<Sql>(
    random,
    [3, () => quoted(random.pick(MOMENTS))],
    [3, () => sql`(2451545 + ${operand()} % 1000 * ${random.pick([1, 0.25, 30.5])})`],
    [1, () => sql`('2024-01-' || (${operand()} % 22 + 10))`],
    [1, operand],
  );
}

function modifier(random: Random, operand: Operand): Sql {
  return choose<Sql>(
    random,
    [3, () => quoted(random.pick(MODIFIERS))],
    [2, () => quoted(`${random.pick(["+1", "-1", "13", "-25", "+1.5", "400"])} ${random.pick(UNITS)}`)],
    [2, () => sql`(${operand()} % 100 || ' ${random.pick(UNITS)}')`],
  );
}

function dateCall(random: Random, operand: Operand): [Flavor, Sql] {
  const modifiers = times(random.pick([0, 1, 1, 2, 3]), () => optional(sql`, ${modifier(random, operand)}`));
  const time = tuple([moment(random, operand), ...modifiers], "");
  const format = () => list(times(random.int(1, 3), () => random.pick(TIME_FIELDS)));
  return choose<[Flavor, Sql]>(
    random,
    [4, () => ["text", sql`${random.pick(["date", "time", "datetime", "datetime"])}(${time})`]],
    [2, () => ["real", sql`${random.pick(["julianday", "unixepoch"])}(${time})`]],
    [2, () => ["text", sql`strftime('${format()}', ${time})`]],
    [1, () => ["text", sql`timediff(${moment(random, operand)}, ${moment(random, operand)})`]],
  );
}

/**
 * JSON cannot hold a blob. And whether a text still counts as JSON after it has passed through a subquery or a sort
 * depends on the plan, so an operand is made plain again.
 */
function jsonValue(random: Random, operand: Operand, depth: number): Sql {
  return choose<Sql>(
    random,
    [2, () => sql`(${operand()} || '')`],
    [2, () => sql`(${operand()} + 0)`],
    [depth > 0 ? 2 : 0, () => jsonDocument(random, operand, depth - 1)],
  );
}

function jsonDocument(random: Random, operand: Operand, depth: number): Sql {
  const prefix = random.pick(["json", "json", "jsonb"]);
  const value = () => jsonValue(random, operand, depth);
  const inner = () => jsonDocument(random, operand, depth - 1);
  const path = () => quoted(random.pick(PATHS));
  const deeper = depth > 0 ? 1 : 0;
  return choose<Sql>(
    random,
    [1, () => sql`${prefix}(${quoted(random.pick(JSON_TEXTS))})`],
    [2, () => sql`${prefix}_array(${list(times(random.int(1, 3), value))})`],
    [
      2,
      () =>
        sql`${prefix}_object(${list(times(random.int(1, 2), () => sql`'${random.pick(["a", "b"])}', ${value()}`))})`,
    ],
    [deeper * 3, () => sql`${prefix}_${random.pick(["set", "insert", "replace"])}(${inner()}, ${path()}, ${value()})`],
    [deeper, () => sql`${prefix}_remove(${inner()}, ${path()})`],
    [deeper, () => sql`${prefix}_patch(${inner()}, ${inner()})`],
  );
}

export function jsonTree(random: Random, operand: Operand): Sql {
  return sql`${random.pick(["json_each", "json_tree"])}(${jsonDocument(random, operand, 0)})`;
}

function jsonCall(random: Random, operand: Operand): [Flavor, Sql] {
  const document = jsonDocument(random, operand, random.int(0, 2));
  const path = quoted(random.pick(PATHS));
  const step = random.pick([path, path, "0", "-1", "'a'"]);
  return choose<[Flavor, Sql]>(
    random,
    [2, () => ["text", sql`json(${document})`]],
    [2, () => ["mixed", sql`json_extract(${document}, ${path})`]],
    [3, () => ["mixed", sql`(${document} ${random.pick(["->", "->>"])} ${step})`]],
    [1, () => ["mixed", sql`${random.pick(["json_type", "json_array_length"])}(${document}, ${path})`]],
    [1, () => ["integer", sql`${random.pick(["json_valid", "json_error_position"])}(${operand()} || '')`]],
  );
}

function formatCall(random: Random, operand: Operand): [Flavor, Sql] {
  const flags = random.pick(["", "", "-", "+", "0", " ", "#", ",", "!"]);
  const conversion = random.pick(CONVERSIONS);
  // A precision that counts bytes can cut a character in half, which `node:sqlite` cannot hand over.
  const precision = /[sqQwz]/.test(conversion) && flags !== "!" ? "" : random.pick(["", "", ".0", ".2", ".10"]);
  return ["text", sql`printf('%${flags}${random.pick(["", "", "1", "7"])}${precision}${conversion}', ${operand()})`];
}

/** Only the mathematical functions whose every digit IEEE 754 defines. */
function mathCall(random: Random, operand: Operand): [Flavor, Sql] {
  return choose<[Flavor, Sql]>(
    random,
    [3, () => ["real", sql`${random.pick(MATH)}(${operand()})`]],
    [1, () => ["real", sql`mod(${operand()}, ${operand()})`]],
    [1, () => ["real", sql`round(${operand()}, ${random.int(0, 3)})`]],
  );
}

export function libraryCall(random: Random, operand: Operand): [Flavor, Sql] {
  return random.pick([dateCall, dateCall, jsonCall, jsonCall, formatCall, mathCall])(random, operand);
}
