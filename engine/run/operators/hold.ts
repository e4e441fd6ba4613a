import type { HeldValue } from "../../resolve/tree.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import type { Operator } from "../rows.ts";

/** Computes each value when it is first read for a row of the input, and gives the same until the next row. */
export function compileHold(compiler: Compiler, input: Operator, values: readonly HeldValue[]): Operator {
  const known: (Value | undefined)[] = values.map((): undefined => undefined);
  const forget = (): void => void known.fill(undefined);
  // One value may read another, so all are bound before any is compiled.
  values.forEach(({ source }: HeldValue, at: number): void => {
    const read = (): Value => {
      if (known[at] === undefined) known[at] = computers[at]();
      return known[at];
    };
    compiler.bind(source, { column: (): Evaluator => read });
  });
  const computers = values.map(({ value }: HeldValue): Evaluator => compiler.value(value));
  compiler.runtime.own({ close: forget });
  return {
    allowPauses: (): void => input.allowPauses?.(),
    open: (): void => input.open(),
    next(): boolean {
      forget();
      return input.next();
    },
  };
}
