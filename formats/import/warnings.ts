import { shown } from "./line-error.ts";

export const WARNING_CODES = [
  "not_a_number",
  "kept_as_text",
  "read_as_null",
  "number_changed",
  "odd_text",
  "layout",
  "rows_left_out",
  "odd_row",
  "keys_left_out",
  "encoding",
  "children_changed",
  "unusable_table",
] as const;

export type WarningCode = (typeof WARNING_CODES)[number];

/** Something that the import did which is probably right, and which its sender should check. */
export interface ImportWarning {
  readonly code: WarningCode;
  /** It starts with the line, and names the option that changes the outcome, if there is one. */
  readonly message: string;
  /** The first line that the warning concerns. */
  readonly line: number;
  /** The first few such lines. */
  readonly lines: readonly number[];
  /** How many cells or rows it concerns in all. */
  readonly count: number;
  readonly column?: string;
}

const LISTED_LINES = 10;
/** One more than a message shows, so that it can tell that the text goes on. */
const KEPT_LENGTH = 61;

/** The places where one kind of thing was seen in a file, in constant memory. */
export class Sightings {
  count: number = 0;
  /** The start of the first one's text. */
  text: string = "";
  readonly lines: number[] = [];

  add(line: number, text: string = ""): this {
    // The text is copied, since a slice would keep the whole of the text that it was cut from in memory.
    if (this.count++ === 0) this.text = [...text.slice(0, KEPT_LENGTH)].join("");
    if (this.lines.length < LISTED_LINES && !this.lines.includes(line)) this.lines.push(line);
    return this;
  }

  /** All of the given sightings as one, with the text of the earliest. */
  static merged(...parts: readonly Sightings[]): Sightings {
    const found = parts.filter(({ count }) => count > 0).sort((left, right) => left.lines[0] - right.lines[0]);
    const all = new Sightings();
    for (const line of found.flatMap(({ lines }) => lines).sort((left, right) => left - right)) all.add(line);
    all.text = found[0]?.text ?? "";
    all.count = found.reduce((sum, { count }) => sum + count, 0);
    return all;
  }

  /** A message that starts with the first line, and ends with the others. */
  describe(problem: string): string {
    const [first, ...others] = this.lines;
    const rest = this.lines.length === LISTED_LINES && this.count > LISTED_LINES ? `, ${this.count} times in all` : "";
    const also = others.length > 0 ? ` See also line${others.length > 1 ? "s" : ""} ${others.join(", ")}${rest}.` : "";
    return `Line ${first}: ${problem}${also}`;
  }

  /** The first one as the subject of a sentence. */
  inColumn(column: string): string {
    return `${shown(this.text)} in the column ${shown(column)}`;
  }
}

/** The warnings of one import. There is at most one of a kind for each column, so a long file does not make more. */
export class Warnings {
  readonly #found: ImportWarning[] = [];

  get list(): ImportWarning[] {
    return this.#found.toSorted((left, right) => left.line - right.line);
  }

  /** Adds nothing if nothing was seen. */
  add(code: WarningCode, where: Sightings | number, problem: string, column?: string): void {
    const seen = typeof where === "number" ? new Sightings().add(where) : where;
    const { lines, count } = seen;
    if (count === 0) return;
    const message = seen.describe(problem);
    this.#found.push({ code, message, line: lines[0], lines, count, ...(column !== undefined && { column }) });
  }
}
