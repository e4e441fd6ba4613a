import { scalar } from "../../../engine/functions/define.ts";
import type { FunctionRegistry } from "../../../engine/functions/registry.ts";
import { bindObject, bindValue, OBJECT_FUNCTION, VALUE_FUNCTION } from "../values/json-values.ts";
import { bindRefusal, REFUSAL_FUNCTION } from "./orderings.ts";
import { bindKey, KEY_FUNCTION } from "./time-key.ts";

/** Adds the functions that the SQL of a request calls. */
export function addRestFunctions(functions: FunctionRegistry): void {
  if (functions.has(OBJECT_FUNCTION)) return;
  const definitions = [
    scalar(OBJECT_FUNCTION, [1, Infinity], bindObject),
    scalar(VALUE_FUNCTION, 2, bindValue),
    scalar(KEY_FUNCTION, 2, bindKey),
    // It must run only for a row that reaches it, although its argument is constant.
    scalar(REFUSAL_FUNCTION, 1, bindRefusal, "volatile"),
  ];
  // A file whose schema used one of them could be opened nowhere else.
  for (const definition of definitions) functions.add({ ...definition, directOnly: true });
}
