// The columns that SQLite's own modules declare, so that ALTER TABLE can follow the names in views and triggers
// that use their tables.
import { foldName, quoteName } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import { defineTable } from "./define-table.ts";
import type { Column, Table, VirtualTable } from "./objects.ts";
import { parseStored } from "./stored-sql.ts";

const FULL_TEXT_OPTION = /^\w+\s*=|^tokenize\s/i;
const LANGUAGE_OPTION = /^languageid\s*=\s*(.+)$/is;

interface Declared {
  readonly shown: readonly string[];
  readonly hidden: readonly string[];
}

/** A table that has only the names, and no rows. Nothing for a module that is not known. */
export function outlineOf({ name, sql, module }: VirtualTable): Table | undefined {
  const stored = parseStored(sql);
  const declared = stored?.kind === "createVirtualTable" && declaredColumns(foldName(module), name, stored.args);
  if (!declared) return undefined;
  const node = parseStored(`CREATE TABLE ${quoteName(name)}(${[...declared.shown, ...declared.hidden].join()})`);
  if (node?.kind !== "createTable") return undefined;
  const table = defineTable(node, { root: 0, sql }, { descendingIndexes: true });
  const columns = table.columns.map((column: Column, position: number): Column & { hidden: boolean } => {
    return { ...column, hidden: position >= declared.shown.length };
  });
  return { ...table, columns };
}

/** As they are spelled in SQL. */
function declaredColumns(module: string, name: string, args: readonly string[]): Declared | undefined {
  if (module === "rtree" || module === "rtree_i32") return { shown: args.map(leadingName), hidden: [] };
  const shown = args.filter((text: string): boolean => !FULL_TEXT_OPTION.test(text)).map(leadingName);
  if (module === "fts5") return { shown, hidden: [quoteName(name), "rank"] };
  if (module !== "fts3" && module !== "fts4") return undefined;
  const language = args.flatMap((text: string): string[] => LANGUAGE_OPTION.exec(text)?.slice(1) ?? []);
  return { shown: shown.length > 0 ? shown : ["content"], hidden: [quoteName(name), "docid", ...language] };
}

/** A module takes a keyword for a name too, and R*Tree marks an auxiliary column with `+`. */
function leadingName(argument: string): string {
  const tokens = new Tokenizer(argument, 0);
  if (tokens.scan() === "+") tokens.scan();
  const spelled = argument.slice(tokens.start, tokens.end);
  return /^["'`[]/.test(spelled) ? spelled : quoteName(spelled);
}
