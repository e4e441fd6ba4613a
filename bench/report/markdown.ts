import { cellsOf, type Run } from "./results.ts";

/** A table for each section of a run. */
export function markdownTables({ date, machine, workerd, sections, notes, failures }: Run): string {
  const row = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;
  const heading = ["Measure", "Result", "Target", "Verdict", "Measurements"];
  const tables = Object.entries(sections).map(([section, results]) =>
    [`### ${section}\n`, ...[heading, heading.map(() => "---"), ...results.map(cellsOf)].map(row)].join("\n"),
  );
  const source = `Measured on ${date.slice(0, 10)} with workerd ${workerd}, on ${machine}.`;
  return `${[source, ...tables, ...notes, ...failures].join("\n\n")}\n`;
}
