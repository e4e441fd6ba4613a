import { toText } from "../values/convert.ts";
import type { Value } from "../values/value.ts";
import { unary } from "./define.ts";
import type { FunctionHost, ScalarFunction } from "./definition.ts";

/** Reads a claim of the caller while the statement runs, so that callers can share the compiled statement. */
export const AUTH_FUNCTION: ScalarFunction = {
  ...unary("auth", (name: NonNullable<Value>, host: FunctionHost): Value => host.claim?.(toText(name)) ?? null),
  stability: "statement",
};
