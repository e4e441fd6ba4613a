import { SqlError } from "../errors.ts";
import { foldName, sameName, undoubleQuotes } from "../syntax/quote.ts";
import { lowerAscii } from "../values/ascii-case.ts";

/** What the index records of each token besides its row: its column and offset, its column, or nothing. */
export type Detail = "full" | "column" | "none";

export interface SearchColumn {
  readonly name: string;
  readonly indexed: boolean;
}

/** The arguments of `CREATE VIRTUAL TABLE … USING fts5`. */
export interface Options {
  readonly name: string;
  readonly columns: readonly SearchColumn[];
  /** The length in characters of each prefix index. */
  readonly prefixes: readonly number[];
  /** The tokenizer's name and arguments. */
  readonly tokenize: readonly string[];
  /** Where the values are: in `%_content`, in another table, nowhere, or only those of UNINDEXED columns in `%_content`. */
  readonly content: "own" | "external" | "none" | "unindexed";
  readonly contentTable: string;
  readonly contentRowid: string;
  readonly contentlessDelete: boolean;
  readonly columnsize: boolean;
  readonly locale: boolean;
  readonly detail: Detail;
}

const MAX_PREFIXES = 31;
const MAX_PREFIX_LENGTH = 999;
/** An option may be abbreviated, and then means the first of these that fits. */
const OPTION_NAMES = [
  "prefix",
  "tokenize",
  "content",
  "contentless_delete",
  "contentless_unindexed",
  "content_rowid",
  "columnsize",
  "locale",
  "detail",
  "tokendata",
] as const;
type OptionName = (typeof OPTION_NAMES)[number];

/** A word that needs no quotes, in an argument or in a query. */
export const BAREWORD = "[\\w\\x1a\\x80-\\uffff]+";
const QUOTED = "'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\"|`(?:[^`]|``)*`|\\[[^\\]]*\\]";
const ARGUMENT = new RegExp(`^(${BAREWORD}(?!${BAREWORD})|${QUOTED}) *(=?) *(${BAREWORD}|${QUOTED})?$`);
const TOKENIZER_WORD = new RegExp(` *(${BAREWORD}|'(?:[^']|'')*') *`, "gy");

function isQuoted(word: string): boolean {
  return "'\"`[".includes(word[0]);
}

export function dequote(word: string): string {
  return word.length > 1 && isQuoted(word) ? undoubleQuotes(word.slice(1, -1), word.slice(-1)) : word;
}

export function parseOptions(name: string, args: readonly string[]): Options {
  if (sameName(name, "rank")) throw new SqlError(`reserved fts5 table name: ${name}`);
  const columns: SearchColumn[] = [];
  const prefixes: number[] = [];
  const given: Map<OptionName, string> = new Map();
  for (const argument of args) {
    const [, first, equals, second] = ARGUMENT.exec(argument) ?? [];
    if (first === undefined || (equals && isQuoted(first))) throw new SqlError(`parse error in "${argument}"`);
    const value = second === undefined ? undefined : dequote(second);
    if (equals) addOption(given, prefixes, first, value ?? "");
    else columns.push(parseColumn(dequote(first), value));
  }
  const contentTable = given.get("content");
  const contentlessDelete = given.get("contentless_delete") === "1";
  const keepsUnindexed = given.get("contentless_unindexed") === "1";
  const columnsize = given.get("columnsize") !== "0";
  if (contentlessDelete && contentTable !== "") throw new SqlError("contentless_delete=1 requires a contentless table");
  if (contentlessDelete && !columnsize) throw new SqlError("contentless_delete=1 is incompatible with columnsize=0");
  if (keepsUnindexed && contentTable !== "") throw new SqlError("contentless_unindexed=1 requires a contentless table");
  const names = new Set([name, ...columns.map((column: SearchColumn): string => column.name)].map(foldName));
  if (columns.length === 0 || names.size <= columns.length) throw new SqlError(`vtable constructor failed: ${name}`);
  const storesSome = keepsUnindexed && columns.some((column: SearchColumn): boolean => !column.indexed);
  return {
    name,
    columns,
    prefixes,
    tokenize: tokenizerWords(given.get("tokenize") ?? ""),
    content: contentTable === undefined ? "own" : contentTable !== "" ? "external" : storesSome ? "unindexed" : "none",
    contentTable: contentTable ?? "",
    contentRowid: given.get("content_rowid") ?? "rowid",
    contentlessDelete,
    columnsize,
    locale: given.get("locale") === "1",
    detail: parseDetail(given.get("detail") ?? "full"),
  };
}

/** Whether the indexed values are stored nowhere. */
export function isContentless({ content }: Options): boolean {
  return content === "none" || content === "unindexed";
}

function parseColumn(name: string, option: string | undefined): SearchColumn {
  if (sameName(name, "rank") || sameName(name, "rowid")) throw new SqlError(`reserved fts5 column name: ${name}`);
  if (option !== undefined && !sameName(option, "unindexed"))
    throw new SqlError(`unrecognized column option: ${option}`);
  return { name, indexed: option === undefined };
}

function addOption(given: Map<OptionName, string>, prefixes: number[], word: string, value: string): void {
  const option = OPTION_NAMES.find((name: string): boolean => name.startsWith(lowerAscii(word)));
  if (option === undefined) throw new SqlError(`unrecognized option: "${word}"`);
  if (option === "prefix") addPrefixes(prefixes, value);
  else if (option === "detail") parseDetail(value);
  else if (option === "tokenize" || option === "content" || option === "content_rowid") {
    if (given.has(option)) throw new SqlError(`multiple ${option}=... directives`);
    if (option === "tokenize") tokenizerWords(value);
  } else if (value !== "0" && value !== "1") {
    throw malformed(option === "contentless_unindexed" ? "contentless_delete" : option);
  }
  given.set(option, value);
}

function malformed(option: OptionName): SqlError {
  return new SqlError(`malformed ${option}=... directive`);
}

function addPrefixes(prefixes: number[], list: string): void {
  for (let rest = list, isFirst = true; !/^ *$/.test(rest); isFirst = false) {
    const [whole, comma, digits] = /^ *(, *)?(\d+)/.exec(rest) ?? [];
    if (whole === undefined || (comma && isFirst)) throw malformed("prefix");
    if (prefixes.length === MAX_PREFIXES) throw new SqlError(`too many prefix indexes (max ${MAX_PREFIXES})`);
    const length = Number(digits);
    if (length < 1 || length > MAX_PREFIX_LENGTH)
      throw new SqlError(`prefix length out of range (max ${MAX_PREFIX_LENGTH})`);
    prefixes.push(length);
    rest = rest.slice(whole.length);
  }
}

function parseDetail(value: string): Detail {
  const fitting = ["full", "columns", "none"].filter((name: string): boolean => name.startsWith(lowerAscii(value)));
  if (fitting.length !== 1) throw malformed("detail");
  return fitting[0] === "columns" ? "column" : (fitting[0] as Detail);
}

function tokenizerWords(text: string): string[] {
  const words: string[] = [];
  let length = 0;
  for (const [whole, word] of text.matchAll(TOKENIZER_WORD)) {
    words.push(dequote(word));
    length += whole.length;
  }
  if (length < text.length) throw new SqlError("parse error in tokenize directive");
  return words;
}
