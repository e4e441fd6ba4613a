import { toText } from "../values/convert.ts";
import { utf8Length, writeUtf8 } from "../values/utf8.ts";
import type { Value } from "../values/value.ts";
import type { Sight } from "../virtual/module.ts";
import { ByteList } from "./bytes.ts";
import { withoutLocale } from "./locale.ts";
import type { Detail, Options } from "./options.ts";
import { makeTokenizer } from "./text/choose.ts";
import type { Tokenizer } from "./text/tokenizer.ts";

/** Up to this length, room for the longest encoding costs less than measuring the text. */
const SHORT_TEXT = 16384;

/** What all connections share of one FTS5 table, or with a `sight`, what one statement may see of it. */
export class SearchTable {
  readonly options: Options;
  readonly name: string;
  readonly detail: Detail;
  readonly prefixes: readonly number[];
  readonly columnCount: number;
  /** Whether the index has position lists. */
  readonly hasLists: boolean;
  readonly sight: Sight | undefined;
  /** For each column, whether the caller may see it. Undefined if it may see all. */
  readonly shown: readonly boolean[] | undefined;
  /** Set while a query on its external content runs, which must not come back to this table. */
  readsContent = false;
  private made: Tokenizer | undefined = undefined;

  constructor(options: Options, sight?: Sight) {
    this.sight = sight;
    const hidden = sight?.hiddenColumns;
    this.shown = hidden?.size
      ? options.columns.map((_: unknown, column: number): boolean => !hidden.has(column))
      : undefined;
    this.options = options;
    this.name = options.name;
    this.detail = options.detail;
    this.prefixes = options.prefixes;
    this.columnCount = options.columns.length;
    this.hasLists = options.detail !== "none";
  }

  /** Made at its first use, so that a table whose tokenizer we lack can still be read in full, and dropped. */
  get tokenizer(): Tokenizer {
    this.made ??= makeTokenizer(this.options.tokenize);
    return this.made;
  }
}

const text = new ByteList();
/** What `text` holds, if that is short. A snippet reads the same text twice. */
let loaded: string | undefined;

/** The bytes that a column's value is tokenized as. They last until the next call. */
export function loadText(value: Value): ByteList {
  if (typeof value === "string" && value === loaded) return text;
  const plain = withoutLocale(value);
  text.reuse();
  loaded = undefined;
  if (plain instanceof Uint8Array) text.append(plain, 0, plain.length);
  else if (plain !== null) {
    const string = toText(plain);
    text.reserve(string.length <= SHORT_TEXT ? 3 * string.length : utf8Length(string));
    text.length = writeUtf8(string, text.bytes, 0);
    if (string.length <= SHORT_TEXT) loaded = string;
  }
  return text;
}
