import { isDeepStrictEqual } from "node:util";
import { splitStatements } from "../../engine/syntax/split.ts";
import { type Difference, hasOrder, type Outcome, SideBySide } from "../support/oracle.ts";

export interface ScriptDifference extends Difference {
  line: number;
}

const FAILURE_MARK = /^ *-- @fails +(\S.*)/;

/**
 * Runs a script on the engine and on real SQLite, and returns where they differ: in rows and their types, column
 * names, changes, or an error's message and code. Real SQLite then checks the engine's file.
 *
 * A comment on the line before a statement can hold a marker:
 * - `-- @new` starts a new database. The rest of the line says what the cases after it are about.
 * - `-- @ordered` and `-- @unordered` say whether the order of rows counts. Without one, it counts under ORDER BY.
 *
 * A statement that is meant to fail is followed, on its last line, by `-- @fails` and words from SQLite's message.
 * Any other failure counts as a difference, since a mistyped statement fails on both sides and would otherwise agree.
 */
export function runScript(script: string, observe?: (sql: string, expected: Outcome) => void): ScriptDifference[] {
  const differences: ScriptDifference[] = [];
  let pair = new SideBySide();
  let offset = 0;
  const note = (difference: Difference | undefined) => {
    if (difference) differences.push({ line: script.slice(0, offset).split("\n").length, ...difference });
  };
  const refuseStrayMark = (comments: string) => {
    const [sql] = /-- *@fails.*/.exec(comments) ?? [];
    if (sql) note({ sql, expected: "-- @fails and its words, right after a statement", actual: "a stray mark" });
  };
  for (const sql of splitStatements(script)) {
    const start = findStatement(script, offset);
    const comments = script.slice(offset, start);
    refuseStrayMark(comments);
    if (comments.includes("-- @new")) {
      note(pair.compareFiles());
      pair.close();
      pair = new SideBySide();
    }
    offset = start;
    const ordered = comments.includes("-- @ordered") || (hasOrder(sql) && !comments.includes("-- @unordered"));
    const { expected, actual } = pair.run(sql, ordered);
    observe?.(sql, expected);
    const [mark = "", words] = FAILURE_MARK.exec(script.slice(offset + sql.length)) ?? [];
    note(isDeepStrictEqual(expected, actual) ? checkMark(sql, words, expected) : { sql, expected, actual });
    offset += sql.length + mark.length;
  }
  refuseStrayMark(script.slice(offset));
  note(pair.compareFiles());
  pair.close();
  return differences;
}

function checkMark(sql: string, words: string | undefined, outcome: Outcome): Difference | undefined {
  const error = "error" in outcome ? outcome.error : undefined;
  if (words === undefined ? error === undefined : error?.includes(words.trimEnd())) return undefined;
  const show = (message: string | undefined) => (message === undefined ? "success" : `-- @fails ${message}`);
  return { sql, expected: show(words), actual: show(error) };
}

function findStatement(script: string, offset: number): number {
  const blanks = /(?:[\s;]|--.*|\/\*[\s\S]*?\*\/)*/y;
  blanks.lastIndex = offset;
  blanks.test(script);
  return blanks.lastIndex;
}
