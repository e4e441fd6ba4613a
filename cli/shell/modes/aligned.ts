import { quoteValue, type Value } from "../../../engine/values.ts";
import type { Output } from "../output.ts";
import type { Settings } from "../settings.ts";
import { cellText } from "./cell-text.ts";
import { countCharacters, terminalWidth, wrapCell } from "./wrapping.ts";

/** What stands before the first cell, between two cells and after the last. */
type Edges = readonly [left: string, middle: string, right: string];

interface Frame {
  readonly row: Edges;
  readonly dash: string;
  readonly top?: Edges;
  readonly belowHeader: Edges;
  /** Drawn only if some row has several lines. */
  readonly betweenRows?: Edges | "blank";
  readonly bottom?: Edges;
}

const SPACED: Edges = ["", "  ", ""];
const BARS: Edges = ["| ", " | ", " |"];
const CROSSES: Edges = ["+-", "-+-", "-+"];
const BOX_CROSSES: Edges = ["├─", "─┼─", "─┤"];

const FRAMES = {
  column: { row: SPACED, dash: "-", belowHeader: SPACED, betweenRows: "blank" },
  markdown: { row: BARS, dash: "-", belowHeader: ["|-", "-|-", "-|"] },
  table: { row: BARS, dash: "-", top: CROSSES, belowHeader: CROSSES, betweenRows: CROSSES, bottom: CROSSES },
  box: {
    row: ["│ ", " │ ", " │"],
    dash: "─",
    top: ["┌─", "─┬─", "─┐"],
    belowHeader: BOX_CROSSES,
    betweenRows: BOX_CROSSES,
    bottom: ["└─", "─┴─", "─┘"],
  },
} satisfies Record<string, Frame>;

/** Writes a whole result in columns as wide as their widest line. */
export function writeAligned(
  mode: keyof typeof FRAMES,
  columns: readonly string[],
  rows: readonly Value[][],
  settings: Settings,
  output: Output,
): void {
  const frame: Frame = FRAMES[mode];
  const measure = output.isTerminal ? terminalWidth : countCharacters;
  const { wrap, wordWrap, quote } = settings.cells;
  const given = columns.map((_, index) => settings.widths[index] ?? 0);
  const widths = given.map(Math.abs);
  const fit = (text: string, index: number, mostLines: number = Infinity): string[] => {
    const lines = wrapCell(text, Math.abs(given[index] || wrap), wordWrap, measure).slice(0, mostLines);
    for (const line of lines) widths[index] = Math.max(widths[index], measure(line));
    return lines;
  };
  const names = columns.map((name, index) => fit(name, index, 1)[0]);
  const cells = rows.map((row) =>
    row.map((value, index) => fit(quote ? literal(value) : cellText(value, settings.nullValue), index)),
  );
  const divided = cells.some((row) => heightOf(row) > 1);

  const draw = ([left, middle, right]: Edges, parts: readonly string[]): void =>
    output.write(`${left}${parts.join(middle)}${right}\n`);
  const rule = (edges: Edges | "blank" | undefined): void => {
    if (edges === "blank") output.write("\n");
    else if (edges !== undefined)
      draw(
        edges,
        widths.map((width) => frame.dash.repeat(width)),
      );
  };
  const pad = (text: string, index: number, shareBefore: number = Number(given[index] < 0)): string => {
    const room = widths[index] - measure(text);
    const before = Math.floor(room * shareBefore);
    return " ".repeat(before) + text + " ".repeat(room - before);
  };

  rule(frame.top);
  if (mode !== "column" || settings.headers) {
    draw(
      frame.row,
      names.map((name, index) => (mode === "column" ? pad(name, index) : pad(name, index, 0.5))),
    );
    rule(frame.belowHeader);
  }
  cells.forEach((row, number) => {
    if (divided && number > 0) rule(frame.betweenRows);
    for (let line = 0, height = heightOf(row); line < height; line++) {
      draw(
        frame.row,
        row.map((lines, index) => pad(lines[line] ?? "", index)),
      );
    }
  });
  rule(frame.bottom);
}

function heightOf(row: readonly string[][]): number {
  return row.reduce((height, lines) => Math.max(height, lines.length), 1);
}

function literal(value: Value): string {
  return value instanceof Uint8Array ? quoteValue(value).toLowerCase() : quoteValue(value);
}
