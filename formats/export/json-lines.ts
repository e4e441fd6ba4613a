import type { Execution } from "../../engine/host.ts";
import type { Evaluator } from "../../engine/values.ts";
import { distinctNames } from "../distinct-names.ts";
import { wireText } from "../wire-value.ts";
import { rowTexts } from "./row-texts.ts";

/** A result as one object a line, in pieces. An integer has its exact digits; a blob or an infinity is tagged. */
export function exportJsonLines(execution: Execution): Generator<string, void> {
  const names = distinctNames(execution.columns.map(({ name }) => name));
  const keys = names.map((name, index) => `${index === 0 ? "{" : ","}${JSON.stringify(name)}:`);
  return rowTexts(execution, "", (columns: readonly Evaluator[]): string => {
    let line = "";
    for (let index = 0; index < columns.length; index++) {
      const value = columns[index]();
      line += keys[index] + (typeof value === "bigint" ? value : wireText(value));
    }
    return `${line}}\n`;
  });
}
