export const MODES = [
  "ascii",
  "box",
  "column",
  "csv",
  "html",
  "insert",
  "json",
  "line",
  "list",
  "markdown",
  "quote",
  "table",
  "tabs",
] as const;

export type ModeName = (typeof MODES)[number];
/** `tabs` is `list` with another separator. */
type Mode = Exclude<ModeName, "tabs">;

/** How the modes that align columns fill their cells. */
interface CellOptions {
  /** The most characters on one line of a cell, or 0 for any number. */
  wrap: number;
  wordWrap: boolean;
  quote: boolean;
}

const SEPARATORS: Partial<Record<ModeName, readonly [column: string | undefined, row: string | undefined]>> = {
  ascii: ["\x1f", "\x1e"],
  column: [undefined, "\n"],
  csv: [",", "\r\n"],
  line: [undefined, "\n"],
  list: ["|", "\n"],
  quote: [",", "\n"],
  tabs: ["\t", undefined],
};

/** All that dot-commands and flags can set. */
export class Settings {
  mode: Mode = "list";
  /** Unset until it is asked for, since `.mode column` turns it on only then. */
  headers: boolean | undefined = undefined;
  nullValue = "";
  columnSeparator = "|";
  rowSeparator = "\n";
  /** A negative width aligns to the right. */
  widths: readonly number[] = [];
  cells: CellOptions = { wrap: 0, wordWrap: false, quote: false };
  insertTable = "table";
  explain: "auto" | "on" | "off" = "auto";
  bail = false;
  echo = false;
  timer = false;
  prompt = "quire> ";
  continuation = "  ...> ";

  setMode(name: ModeName): void {
    const [column, row] = SEPARATORS[name] ?? [];
    this.mode = name === "tabs" ? "list" : name;
    this.columnSeparator = column ?? this.columnSeparator;
    this.rowSeparator = row ?? this.rowSeparator;
    if (this.explain === "on") this.explain = "off";
  }
}

export function alignsColumns(mode: Mode): mode is "box" | "column" | "markdown" | "table" {
  return mode === "box" || mode === "column" || mode === "markdown" || mode === "table";
}
