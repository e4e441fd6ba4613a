import { complete } from "../../engine/sql-text.ts";

/** An opening quote or comment, or else a run of the other characters that are not blank. */
const PIECE = /--|\/\*|['"`[]|[^\s'"`[/-]+|[/-]/g;
const CLOSERS: Readonly<Record<string, string>> = { "'": "'", '"': '"', "`": "`", "[": "]", "/*": "*/" };
/** How other databases' scripts end a statement. */
const TERMINATOR_LINE = /^\s*(go|\/)\s*(--.*)?$/i;

/** The lines of SQL that wait for their end. It scans each line once, so a huge statement costs linear time. */
export class PendingSql {
  text = "";
  /** The number of the line on which the text starts. */
  firstLine = 0;
  /** What would close the quote or the comment that is open. */
  private closer: string | undefined = undefined;
  private endsInSemicolon = false;
  private hasCode = false;

  get isEmpty(): boolean {
    return this.text === "";
  }

  /** Whether it holds only blanks and whole comments. */
  get isBlank(): boolean {
    return !this.hasCode && this.closer === undefined;
  }

  get isComplete(): boolean {
    return this.endsInSemicolon && this.closer === undefined && complete(this.text);
  }

  add(given: string, number: number): void {
    const terminates = this.closer === undefined && TERMINATOR_LINE.test(given) && complete(`${this.text}\n;`);
    const line = terminates ? ";" : given;
    if (this.isEmpty) this.firstLine = number;
    this.text += this.isEmpty ? line.trimStart() : `\n${line}`;
    this.scan(line);
  }

  /** Gives the text, and starts afresh. */
  take(): string {
    const { text } = this;
    this.text = "";
    this.closer = undefined;
    this.endsInSemicolon = false;
    this.hasCode = false;
    return text;
  }

  private scan(line: string): void {
    for (let at = 0; ; at = PIECE.lastIndex) {
      if (this.closer !== undefined) {
        const close = line.indexOf(this.closer, at);
        if (close < 0) return;
        at = close + this.closer.length;
      }
      PIECE.lastIndex = at;
      const piece = PIECE.exec(line)?.[0];
      this.closer = piece !== undefined && Object.hasOwn(CLOSERS, piece) ? CLOSERS[piece] : undefined;
      if (piece === undefined || piece === "--") return;
      if (piece === "/*") continue;
      this.hasCode = true;
      this.endsInSemicolon = piece.endsWith(";");
    }
  }
}
