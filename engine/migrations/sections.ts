// Many tools keep a migration and the statements that undo it in one file, and part them with comment lines.

export type Tool = "goose" | "sql-migrate" | "dbmate" | "Play" | "MyBatis" | "tern" | "node-sqlite";

export interface Sections {
  /** The text with the lines of its undo sections emptied, so that the others keep their numbers. */
  readonly forward: string;
  /** Whose markers it has. */
  readonly tool: Tool | undefined;
  /** The line of a `-- Down` that cut statements off although no `-- Up` shows that the text has sections. */
  readonly loneMarker: number | undefined;
  /** The line of a comment that no tool reads as a marker, but after which the text seems to undo itself. */
  readonly suspectMarker: number | undefined;
}

interface Markers {
  readonly tool: Tool;
  readonly up?: RegExp;
  readonly down: RegExp;
}

/** A line that is a comment and nothing else, outside any literal or block comment. */
interface Comment {
  /** From 0. */
  readonly line: number;
  readonly text: string;
  readonly isInParentheses: boolean;
}

/** No ordinary comment looks like these. */
const TOOLS: readonly Markers[] = [
  { tool: "goose", up: /^--\s*\+goose\s+up\b/i, down: /^--\s*\+goose\s+down\b/i },
  { tool: "sql-migrate", up: /^--\s*\+migrate\s+up\b/i, down: /^--\s*\+migrate\s+down\b/i },
  { tool: "dbmate", up: /^--\s*migrate:\s*up\b/i, down: /^--\s*migrate:\s*down\b/i },
  { tool: "Play", up: /^(?:#|--).*!Ups\b/, down: /^(?:#|--).*!Downs\b/ },
  { tool: "MyBatis", down: /^--\s*\/\/.*@UNDO\b/i },
  { tool: "tern", down: /^-{2,}\s*create above \/ drop below\b/i },
];

/** node-sqlite's words are also those of ordinary comments, such as `-- Down payments are in cents`. */
const PLAIN_UP = /^--\W*(?:migrate\s+)?up(?:\s+(?:migration|script|section))?\s*(?:[^\w\s]*$|[:(]|- |[^\w\s]+\s*$)/i;
const PLAIN_DOWN = /^--\W*(?:migrate\s+)?down(?:\s+(?:migration|script|section))?\W*$/i;
const STARTS_WITH_DOWN = /^--\W*down(?![\w-])/i;
const ONLY_UNDO = /^--\W*(?:undo|roll\s?back|revert)(?:\s+(?:migration|script|section))?\W*$/i;
const LABELLED_UNDO = /^--\W*(?:undo|roll\s?back|revert)(?:\s+(?:migration|script|section))?\s*[:(]/i;
const STATEMENT = /^(?:$|;|(?:alter|analyze|begin|create|delete|drop|insert|pragma|replace|select|update|with)\b)/i;
const REMOVAL = /^(?:drop\s+\w+(?:\s+if\s+exists)?|delete\s+from|alter\s+table\s+\S+\s+drop(?:\s+column)?)\s+\W?(\w+)/i;
const LINE_END = /(?<=\n)|(?<=\r)(?!\n)/;
const CLOSERS: Readonly<Record<string, string>> = { "'": "'", '"': '"', "`": "`", "[": "]", "/*": "*/" };

export function readSections(sql: string): Sections {
  const whole = { forward: sql, tool: undefined, loneMarker: undefined, suspectMarker: undefined };
  const lines = sql.split(LINE_END);
  const comments = commentLines(lines);
  const has = (marker: RegExp | undefined): boolean => comments.some(({ text }) => marker?.test(text));
  const tools = TOOLS.filter(({ up, down }) => has(up) || has(down));
  const marking = (side: "up" | "down"): number[] =>
    comments.filter(({ text }) => tools.some((tool) => tool[side]?.test(text))).map(({ line }) => line);
  const [ups, downs] = [marking("up"), marking("down")];
  if (downs.length > 0) return { ...whole, tool: tools[0].tool, forward: withoutUndo(lines, ups, downs) };
  return { ...whole, tool: tools[0]?.tool, ...plainSections(lines, comments, ups.length > 0) };
}

/** Play's comments may start with `#`, which SQLite does not know. */
export function withoutHashComments(sql: string): string {
  const lines = sql.split(LINE_END);
  for (const { line, text } of commentLines(lines)) if (text.startsWith("#")) lines[line] = emptied(lines[line]);
  return lines.join("");
}

function emptied(line: string): string {
  return line.replace(/[^\r\n]+/, "");
}

function plainSections(lines: readonly string[], all: readonly Comment[], isToolsFile: boolean): Partial<Sections> {
  const comments = all.filter(({ isInParentheses }) => !isInParentheses);
  const after = (line: number): string => withoutLeadingComments(lines.slice(line + 1).join(""));
  const before = (line: number): string => withoutLeadingComments(lines.slice(0, line).join(""));
  const matching = (...markers: RegExp[]): number[] =>
    comments
      .filter(({ text, line }) => markers.some((marker) => marker.test(text)) && STATEMENT.test(after(line)))
      .map(({ line }) => line);
  const [up] = matching(PLAIN_UP);
  const exact = matching(PLAIN_DOWN);
  const worded = matching(STARTS_WITH_DOWN, ONLY_UNDO, LABELLED_UNDO);
  const down = exact[0] ?? (up === undefined ? undefined : worded.find((line) => line > up));
  if (down !== undefined) {
    const isLone = up === undefined && !isToolsFile && after(down) !== "";
    const forward = withoutUndo(lines, up === undefined ? [] : [up], [down, ...exact]);
    return { forward, ...(isToolsFile ? {} : { tool: "node-sqlite" }), loneMarker: isLone ? down + 1 : undefined };
  }
  const suspect = worded.find((line) => {
    if (before(line) === "" || after(line) === "") return false;
    const removed = REMOVAL.exec(after(line))?.[1];
    return ONLY_UNDO.test(lines[line].trim()) || (!!removed && new RegExp(`\\b${removed}\\b`, "i").test(before(line)));
  });
  return { suspectMarker: suspect === undefined ? undefined : suspect + 1 };
}

function withoutLeadingComments(text: string): string {
  const blank = /\s+|--[^\r\n]*|\/\*.*?(?:\*\/|$)/sy;
  let start = 0;
  while (blank.test(text)) start = blank.lastIndex;
  return text.slice(start);
}

function withoutUndo(lines: readonly string[], ups: readonly number[], downs: readonly number[]): string {
  let isUndo = false;
  const kept = lines.map((text, line) => {
    isUndo = downs.includes(line) || (isUndo && !ups.includes(line));
    return isUndo ? emptied(text) : text;
  });
  return kept.join("");
}

/** The SQL tokenizer cannot do this, since Play's comments start with `#` and may hold a lone quote. */
function commentLines(lines: readonly string[]): Comment[] {
  const comments: Comment[] = [];
  const opener = /--|\/\*|['"`[()]/g;
  let closer: string | undefined;
  let depth = 0;
  for (const [line, text] of lines.entries()) {
    if (closer === undefined && /^\s*(?:--|#)/.test(text)) {
      comments.push({ line, text: text.trim(), isInParentheses: depth > 0 });
      continue;
    }
    for (let at = 0; ; ) {
      if (closer !== undefined) {
        const end = text.indexOf(closer, at);
        if (end < 0) break;
        [at, closer] = [end + closer.length, undefined];
      }
      opener.lastIndex = at;
      const found = opener.exec(text)?.[0];
      if (found === undefined || found === "--") break;
      depth += found === "(" ? 1 : found === ")" ? -1 : 0;
      [at, closer] = [opener.lastIndex, CLOSERS[found]];
    }
  }
  return comments;
}

/** The text before the first down marker of dbmate, goose or sql-migrate. Release 0.1.0's command recorded its checksum. */
export function beforeFirstDownMarker(sql: string): string {
  return sql.split(/^--\s*(?:migrate:|\+goose\s+|\+migrate\s+)down\b/im, 1)[0];
}
