import { type Evaluator, type TaggedEvaluator, untag, type Value } from "../../values/value.ts";
import type { VirtualDefinition } from "../../virtual/module.ts";
import type { Accumulator, AggregateFunction, Call, ScalarFunction, SqlFunction } from "../definition.ts";
import { bindArray, bindGroupArray, bindGroupObject, bindObject, bindQuote } from "./build.ts";
import { bindEdit, bindPatch, bindRemove } from "./change.ts";
import type { Format } from "./documents.ts";
import { walkingFunction } from "./each.ts";
import { bindArrow, bindExtract } from "./extract.ts";
import { bindArrayLength, bindErrorPosition, bindPretty, bindType, bindValid } from "./inspect.ts";

const ANY = Number.POSITIVE_INFINITY;
const FORMATS: readonly Format[] = ["json", "jsonb"];
const EDITS = ["set", "insert", "replace", "array_insert"] as const;

function plain(
  name: string,
  minArguments: number,
  maxArguments: number,
  bind: (call: Call) => Evaluator,
): ScalarFunction {
  return { kind: "scalar", name, minArguments, maxArguments, stability: "deterministic", bind };
}

function withoutTag(evaluate: TaggedEvaluator): Evaluator {
  return (): Value => untag(evaluate());
}

function tagged(
  name: string,
  minArguments: number,
  maxArguments: number,
  bindTagged: (call: Call) => TaggedEvaluator,
): ScalarFunction {
  const bind = (call: Call): Evaluator => withoutTag(bindTagged(call));
  return { ...plain(name, minArguments, maxArguments, bind), bindTagged };
}

/** The functions that exist both as `json…` and as `jsonb…`. */
function functionsReturning(format: Format): SqlFunction[] {
  const scalar = (
    suffix: string,
    min: number,
    max: number,
    bind: (call: Call, format: Format) => TaggedEvaluator,
  ): ScalarFunction => tagged(format + suffix, min, max, (call: Call): TaggedEvaluator => bind(call, format));
  const aggregate = (suffix: string, count: number, bind: typeof bindGroupArray): AggregateFunction => ({
    kind: "aggregate",
    name: format + suffix,
    minArguments: count,
    maxArguments: count,
    bind: (call: Call): (() => Accumulator) => bind(call, format),
  });
  const editing = (action: (typeof EDITS)[number]): ScalarFunction =>
    scalar(`_${action}`, 0, ANY, (call: Call): TaggedEvaluator => bindEdit(call, format, action));
  return [
    scalar("", 1, 1, bindRemove),
    scalar("_array", 0, ANY, bindArray),
    scalar("_object", 0, ANY, bindObject),
    scalar("_extract", 0, ANY, bindExtract),
    scalar("_remove", 0, ANY, bindRemove),
    scalar("_patch", 2, 2, bindPatch),
    ...EDITS.map(editing),
    aggregate("_group_array", 1, bindGroupArray),
    aggregate("_group_object", 2, bindGroupObject),
  ];
}

export const JSON_FUNCTIONS: readonly SqlFunction[] = [
  ...FORMATS.flatMap(functionsReturning),
  tagged("->", 2, 2, (call: Call): TaggedEvaluator => bindArrow(call, "->")),
  plain("->>", 2, 2, (call: Call): Evaluator => withoutTag(bindArrow(call, "json"))),
  tagged("json_quote", 1, 1, bindQuote),
  plain("json_type", 1, 2, bindType),
  plain("json_array_length", 1, 2, bindArrayLength),
  plain("json_valid", 1, 2, bindValid),
  plain("json_error_position", 1, 1, bindErrorPosition),
  plain("json_pretty", 1, 2, bindPretty),
];

export const JSON_TABLE_FUNCTIONS: readonly VirtualDefinition[] = [
  walkingFunction("json", "each"),
  walkingFunction("json", "tree"),
  walkingFunction("jsonb", "each"),
  walkingFunction("jsonb", "tree"),
];
