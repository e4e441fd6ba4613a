import { KEYWORDS, quoteNameIfNeeded } from "../../engine/sql-text.ts";
import { queryTexts } from "./backend.ts";
import { DOT_COMMANDS } from "./dot/commands.ts";
import { MODES } from "./settings.ts";
import type { Shell } from "./shell.ts";

const NAMES = `SELECT name FROM sqlite_schema WHERE sql NOT NULL
  UNION SELECT columns.name FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns WHERE tables.type = 'table'
  UNION SELECT name FROM pragma_function_list`;

/** The words that could finish the last one of a line, and that word. */
export async function completions(shell: Shell, line: string): Promise<[matches: string[], word: string]> {
  const word = /^\.\w*$|"?[\p{L}\p{N}_]*$/u.exec(line)?.[0] ?? "";
  const start = word.toLowerCase();
  const matches = (await candidates(shell, line, word)).filter((candidate) =>
    candidate.toLowerCase().startsWith(start),
  );
  // The terminal only adds to what was typed, and SQL does not mind the case.
  return [[...new Set(matches.map((match) => word + match.slice(word.length)))].sort(), word];
}

async function candidates(shell: Shell, line: string, word: string): Promise<readonly string[]> {
  if (word.startsWith(".")) return DOT_COMMANDS.map(({ name }) => `.${name}`);
  if (line.startsWith(".mode ")) return MODES;
  if (word === "") return [];
  const keywords = line.startsWith(".") ? [] : [...KEYWORDS];
  return [
    ...keywords.map((keyword) => (/[a-z]/.test(word) ? keyword.toLowerCase() : keyword)),
    ...(await names(shell)),
  ];
}

async function names(shell: Shell): Promise<string[]> {
  try {
    return (await queryTexts(shell.database(), NAMES)).map(([name]) => quoteNameIfNeeded(name));
  } catch {
    // A database that is locked or out of reach leaves the keywords.
    return [];
  }
}
