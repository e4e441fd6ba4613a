import { isDeepStrictEqual } from "node:util";
import { splitStatements } from "../../engine/syntax/split.ts";
import { type Difference, hasOrder, type Outcome, SideBySide } from "../support/oracle.ts";

export interface ScriptDifference extends Difference {
  line: number;
}

/**
 * Runs a script on the engine and on real SQLite, and returns where they differ: in rows and their types, column
 * names, changes, or an error's message and code. Real SQLite then checks the engine's file.
 *
 * A comment on the line before a statement can hold a marker:
 * - `-- @new` starts a new database. The rest of the line says what the cases after it are about.
 * - `-- @ordered` and `-- @unordered` say whether the order of rows counts. Without one, it counts under ORDER BY.
 */
export function runScript(script: string, observe?: (sql: string, expected: Outcome) => void): ScriptDifference[] {
  const differences: ScriptDifference[] = [];
  let pair = new SideBySide();
  let offset = 0;
  const note = (difference: Difference | undefined) => {
    if (difference) differences.push({ line: script.slice(0, offset).split("\n").length, ...difference });
  };
  for (const sql of splitStatements(script)) {
    const start = findStatement(script, offset);
    const comments = script.slice(offset, start);
    if (comments.includes("-- @new")) {
      note(pair.compareFiles());
      pair.close();
      pair = new SideBySide();
    }
    offset = start;
    const ordered = comments.includes("-- @ordered") || (hasOrder(sql) && !comments.includes("-- @unordered"));
    const { expected, actual } = pair.run(sql, ordered);
    observe?.(sql, expected);
    if (!isDeepStrictEqual(expected, actual)) note({ sql, expected, actual });
    offset += sql.length;
  }
  note(pair.compareFiles());
  pair.close();
  return differences;
}

function findStatement(script: string, offset: number): number {
  const blanks = /(?:[\s;]|--.*|\/\*[\s\S]*?\*\/)*/y;
  blanks.lastIndex = offset;
  blanks.test(script);
  return blanks.lastIndex;
}
