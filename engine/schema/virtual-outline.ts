// The columns that FTS3 and FTS4, which the engine lacks, would declare, so that ALTER TABLE can follow the names
// in views and triggers that use their tables.
import { foldName, unquote } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import type { VirtualDefinition } from "../virtual/module.ts";
import { functionColumns } from "../virtual/table-function.ts";
import type { VirtualTable } from "./objects.ts";

const FULL_TEXT_OPTION = /^\w+\s*=|^tokenize\s/i;
const LANGUAGE_OPTION = /^languageid\s*=\s*(.+)$/is;

/** A table that has only the names, and cannot be scanned. Nothing for a module that is not known. */
export function outlineOf({ name, module, args }: VirtualTable): VirtualDefinition | undefined {
  const key = foldName(module);
  if (key !== "fts3" && key !== "fts4") return undefined;
  const shown = args.filter((text: string): boolean => !FULL_TEXT_OPTION.test(text)).map(leadingName);
  const language = args.flatMap((text: string): string[] => LANGUAGE_OPTION.exec(text)?.slice(1) ?? []);
  const hidden = [name, "docid", ...language.map(leadingName)];
  return {
    name,
    columns: functionColumns(shown.length > 0 ? shown : ["content"], hidden),
    chooseScan: () => undefined,
  };
}

/** These modules take a keyword for a name too. */
export function leadingName(argument: string): string {
  const tokens = new Tokenizer(argument, 0);
  tokens.scan();
  return unquote(argument.slice(tokens.start, tokens.end));
}
