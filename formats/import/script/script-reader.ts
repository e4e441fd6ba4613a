import { endsLinesWithReturn, skipStatement, Tokenizer } from "../../../engine/sql-text.ts";
import { badLine, shown } from "../line-error.ts";
import type { TextWindow } from "../text/text-window.ts";
import { InsertCutter, type Piece } from "./long-insert.ts";

/** The shell's commands that change only what it prints. */
const DISPLAY_COMMAND = /^\.(?:bail|changes|echo|headers?|mode|nullvalue|print|separator|timer|width)\b/;

/** The statements of a SQL script, one at a time, each in one piece or several. */
export class ScriptReader {
  /** The line on which the last statement starts. */
  line: number = 0;
  /** Whether the lines between the statements so far end in a bare LF. */
  hasLineFeeds: boolean = false;
  readonly #window: TextWindow;
  readonly #cutter: InsertCutter = new InsertCutter();
  /** Only an LF ends a comment, so a file with none gets them in place of its CRs. */
  #endsLinesWithReturn: boolean | undefined = undefined;

  constructor(window: TextWindow) {
    this.#window = window;
  }

  next(): Iterable<Piece> | undefined {
    const window = this.#window;
    for (;;) {
      const tokens = new Tokenizer(window.text, window.at);
      const first = tokens.scan();
      const start = tokens.start;
      if (first === "." || window.text[start] === "#") {
        this.#skipShellLine(start);
        continue;
      }
      const lineEnd = first === "end" ? undefined : /\r?\n/.exec(window.text.slice(window.at, start))?.[0];
      if (lineEnd !== undefined) this.hasLineFeeds = lineEnd === "\n" && !this.#endsLinesWithReturn;
      if (first !== "end") skipStatement(tokens);
      if (tokens.kind !== ";" && first !== "end" && !window.isLast) this.#setRowsAside(start);
      if (tokens.kind !== ";" && this.#extend()) continue;
      if (first === "end") return undefined;
      const end = tokens.kind === ";" ? tokens.end : window.text.length;
      const statement = window.text.slice(start, end);
      window.advance(start);
      this.line = window.line - this.#cutter.lines;
      window.advance(end);
      if (first !== ";") return this.#cutter.finish(statement);
    }
  }

  /** Keeps the window small while a long INSERT passes through it. */
  #setRowsAside(start: number): void {
    const window = this.#window;
    const { lines } = this.#cutter;
    window.advance(start);
    window.text = this.#cutter.setAside(window.text.slice(start));
    window.at = 0;
    window.line += this.#cutter.lines - lines;
  }

  #extend(): boolean {
    const window = this.#window;
    // SQL ends at a NUL, so whatever follows one would be dropped without a word.
    const nul = window.text.indexOf("\0", window.at);
    if (nul >= 0) {
      window.advance(nul);
      throw badLine(window.line, "the script holds a NUL character.");
    }
    if (!window.extend(this.#cutter.length)) return false;
    this.#endsLinesWithReturn ??= endsLinesWithReturn(window.text);
    if (this.#endsLinesWithReturn) window.text = window.text.replace(/\r(?!\n)/g, "\n");
    return true;
  }

  #skipShellLine(start: number): void {
    const window = this.#window;
    window.advance(start);
    const text = window.readLine() ?? "";
    if (text.startsWith("#") || DISPLAY_COMMAND.test(text)) return;
    throw badLine(window.line - 1, `${shown(text)} is a command of the shell, and an import runs only SQL.`);
  }
}
