import type { Value } from "../../../engine/values.ts";
import type { Output } from "../output.ts";
import type { Settings } from "../settings.ts";
import { cellText } from "./cell-text.ts";
import type { RowFormat } from "./row-formats.ts";

/** Of addr, opcode, p1 to p5 and comment. */
const WIDTHS = [4, 13, 4, 4, 4, 13, 2, 13];

export function explainFormat(columns: readonly string[], { nullValue }: Settings): RowFormat {
  const widths = columns.map((_, index) => WIDTHS[index] ?? 0);
  const line = (cells: readonly string[]): string => `${cells.join("  ")}\n`;
  const names = columns.map((name, index) =>
    widths[index] ? name.slice(0, widths[index]).padEnd(widths[index]) : name,
  );
  return {
    opening: line(names) + line(names.map((name) => "-".repeat(name.length))),
    row: (values) =>
      line(
        values.map((value, index) => cellText(value, nullValue).padEnd(index < values.length - 1 ? widths[index] : 0)),
      ),
  };
}

/** Draws the rows of EXPLAIN QUERY PLAN, each an id, its parent's id, an unused number and a text. */
export function writePlanTree(rows: readonly Value[][], output: Output): void {
  const branch = (parent: Value, indent: string): void => {
    const children = rows.filter((row) => row[1] === parent && row[0] !== parent);
    for (const [index, [id, , , detail]] of children.entries()) {
      const isLast = index === children.length - 1;
      output.write(`${indent}${isLast ? "`--" : "|--"}${detail}\n`);
      branch(id, indent + (isLast ? "   " : "|  "));
    }
  };
  output.write("QUERY PLAN\n");
  branch(0, "");
}
