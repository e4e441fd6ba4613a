import { SqlError } from "../errors.ts";
import { toText } from "../values/convert.ts";
import type { Value } from "../values/value.ts";
import { scalar, unary } from "./define.ts";
import type { FunctionHost, ScalarFunction } from "./definition.ts";

/** Reads a claim of the caller while the statement runs, so that callers can share the compiled statement. */
export const AUTH_FUNCTION: ScalarFunction = {
  ...unary("auth", (name: NonNullable<Value>, host: FunctionHost): Value => host.claim?.(toText(name)) ?? null),
  stability: "statement",
};

/** In a policy: whether the host keeps a policy of its own for the table. It is settled before the statement runs. */
export const ROUTE_POLICY_FUNCTION: ScalarFunction = scalar(
  "has_route_policy",
  0,
  () => (): never => {
    throw new SqlError("has_route_policy() can stand only in a policy, by itself or joined by AND and OR");
  },
  "statement",
);
