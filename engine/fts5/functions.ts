import { SqlError } from "../errors.ts";
import { scalar, variadic } from "../functions/define.ts";
import type { Call, ScalarFunction } from "../functions/definition.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { withLocale } from "./locale.ts";
import { AUXILIARY_FUNCTIONS } from "./rank/auxiliary.ts";
import type { AuxiliaryFunction } from "./rank/row.ts";
import { TableRows } from "./scan/table-rows.ts";

export const SEARCH_FUNCTIONS: readonly ScalarFunction[] = [
  ...Array.from(AUXILIARY_FUNCTIONS, ([name, compute]: [string, AuxiliaryFunction]): ScalarFunction => {
    return scalar(name, [0, Infinity], (call: Call): Evaluator => bindAuxiliary(name, compute, call), "volatile");
  }),
  variadic("fts5_locale", 2, ([locale, text]: readonly Value[]): Value => withLocale(locale, text)),
  // In SQLite it asks for data that only a custom auxiliary function can read.
  variadic("fts5_insttoken", 1, ([query]: readonly Value[]): Value => query),
];

function bindAuxiliary(name: string, compute: AuxiliaryFunction, call: Call): Evaluator {
  const use = call.count > 0 ? call.virtualColumn?.(0) : undefined;
  const args = Array.from(
    { length: call.count - 1 },
    (_: unknown, index: number): Evaluator => call.argument(index + 1),
  );
  return (): Value => {
    const rows = use?.rows();
    if (use !== undefined && rows === undefined) return null;
    if (!(rows instanceof TableRows)) throw new SqlError(`unable to use function ${name} in the requested context`);
    if (use?.column !== rows.table.columnCount) throw new SqlError("no such cursor: 0");
    return compute(
      rows,
      args.map((argument: Evaluator): Value => argument()),
    );
  };
}
