import { MAX_VARINT_SIZE } from "../../bytes/varint.ts";
import type { Integer, Value } from "../../values/value.ts";
import type { VirtualStatement } from "../../virtual/module.ts";
import { type Holdings, payForBytes, withHoldings } from "../budget.ts";
import { ByteList, discard, grown, putNumber } from "../bytes.ts";
import { discardOrder, RowidList } from "../rowids.ts";
import { loadText, type SearchTable } from "../table.ts";
import { stem } from "../text/porter.ts";
import { prefixSize } from "../text/unicode.ts";
import { COLUMN_MARK, OFFSET_BIAS } from "./positions.ts";
import type { EntrySink } from "./segment-writer.ts";
import { WordTable } from "./words.ts";

/** The first byte of each key of the main index. The next values are for the prefix indexes. */
export const MAIN_INDEX = 0x30;
/** The most memory that waiting entries take. Larger flushes would leave less to merge, but not much less. */
const MOST_BYTES = 4 * 2 ** 20;
/** What a token takes while it is being sorted, besides its place in the log. */
const SORTED_TOKEN_SIZE = 8;
const TOKEN_SIZE = 4;
const RUN_SIZE = 36;
// The fields of a run.
const END = 0;
const COLUMN = 1;
/** Twice the number of the change that the run belongs to, plus 1 if that is a deletion. */
const CHANGE = 2;
const RUN_FIELDS = 3;

/**
 * The tokens of the rows that have been added and deleted since the last flush, as numbers in the order in which they
 * came. The tokens of one column of one row are a run. Nothing is sorted until the log is read, so that a token costs
 * one look-up, rows may come in any order, and the log can be cut back to an earlier length.
 */
export class TokenLog {
  private readonly table: SearchTable;
  private readonly words: WordTable = new WordTable();
  private tokens: Int32Array = new Int32Array(16);
  private tokenCount = 0;
  private readonly rowids: RowidList = new RowidList();
  private runs: Int32Array = new Int32Array(16);
  private change = 0;

  constructor(table: SearchTable) {
    this.table = table;
  }

  /** In runs. */
  get length(): number {
    return this.rowids.length;
  }

  /** The memory that it takes at most, which is while it is read. */
  get byteSize(): number {
    return (TOKEN_SIZE + SORTED_TOKEN_SIZE) * this.tokenCount + RUN_SIZE * this.length + 2 * this.words.byteSize;
  }

  /** Whether it takes this share of the memory that a log may. */
  isFull(room: number, share: number = 1): boolean {
    return this.byteSize > share * Math.min(MOST_BYTES, room);
  }

  truncate(length: number): void {
    this.rowids.length = length;
    this.tokenCount = this.runStart(length);
  }

  /** Adds or deletes a row, and fills in how many tokens each column has. */
  addRow(
    rowid: Integer,
    values: readonly Value[],
    isDeletion: boolean,
    sizes: number[],
    statement: VirtualStatement,
  ): void {
    const { columns } = this.table.options;
    this.change = (this.change | 1) + (isDeletion ? 2 : 1);
    for (let column = 0; column < columns.length; column++) {
      const isText = columns[column].indexed && values[column] !== null;
      sizes[column] = isText ? this.addText(rowid, column, loadText(values[column]), statement) : 0;
    }
  }

  private addText(rowid: Integer, column: number, text: ByteList, statement: VirtualStatement): number {
    const { words, tokenCount: start } = this;
    const { tokenizer } = this.table;
    let { tokens } = this;
    let count = start;
    payForBytes(statement, text.length);
    for (tokenizer.reset(text.bytes, 0, text.length); tokenizer.nextWord(); ) {
      if (count === tokens.length) {
        // One text can be far larger than the size at which the log is flushed.
        const needed = (TOKEN_SIZE + SORTED_TOKEN_SIZE) * count + 2 * words.byteSize;
        withHoldings(statement, (holdings: Holdings): void => holdings.hold(needed));
        tokens = this.tokens = grown(tokens, 4 * Math.min(count, 1024));
      }
      tokens[count++] = words.number(tokenizer.token, tokenizer.length);
    }
    if (count === start) return 0;
    const at = RUN_FIELDS * this.length;
    if (at + RUN_FIELDS > this.runs.length) this.runs = grown(this.runs, 0);
    this.runs[at + END] = this.tokenCount = count;
    this.runs[at + COLUMN] = column;
    this.runs[at + CHANGE] = this.change;
    this.rowids.push(rowid);
    return count - start;
  }

  /** Gives the entries of the main index and then of each prefix index. The log stays as it is. */
  copyTo(sink: EntrySink, statement: VirtualStatement): void {
    const { prefixes, tokenizer } = this.table;
    const runOrder = this.rowids.order();
    const places = new Int32Array(2 * this.tokenCount);
    const stems = tokenizer.stems ? deriveKeys(this.words, stem) : undefined;
    for (let index = 0; index <= prefixes.length; index++) {
      payForBytes(statement, TOKEN_SIZE * this.tokenCount);
      const keys = index === 0 ? stems : cutAll(stems?.table ?? this.words, prefixes[index - 1], stems?.numbers);
      const table = keys?.table ?? this.words;
      const order = table.order();
      const ends = this.sortTokens(keys?.numbers, order, runOrder, places);
      const term = new ByteList();
      const list = new ByteList();
      for (let rank = 0, start = 0; rank < order.length; start = ends[order[rank++]]) {
        const key = order[rank];
        term.length = 0;
        term.byte(MAIN_INDEX + index);
        term.append(table.text.bytes, table.bounds[key], table.bounds[key + 1]);
        sink.startTerm(term);
        this.copyDoclist(sink, places, start, ends[key], list);
      }
      discardOrder(order);
      discard(ends);
      if (index > 0) keys?.table.release();
    }
    stems?.table.release();
    discardOrder(runOrder);
    discard(places);
  }

  release(): void {
    this.words.release();
    this.rowids.release();
    discard(this.tokens);
    discard(this.runs);
  }

  private runStart(run: number): number {
    return run === 0 ? 0 : this.runs[RUN_FIELDS * (run - 1) + END];
  }

  /** Fills `places` with the run and offset of each token, by key and then by row. Returns where each key's end. */
  private sortTokens(
    keys: Int32Array | undefined,
    order: Int32Array,
    runOrder: Int32Array,
    places: Int32Array,
  ): Int32Array {
    const { tokens, tokenCount, runs } = this;
    const next = new Int32Array(order.length);
    for (let at = 0; at < tokenCount; at++) {
      const key = keys === undefined ? tokens[at] : keys[tokens[at]];
      if (key >= 0) next[key] += 2;
    }
    for (let rank = 0, total = 0; rank < order.length; rank++) {
      const size = next[order[rank]];
      next[order[rank]] = total;
      total += size;
    }
    for (let rank = 0; rank < runOrder.length; rank++) {
      const run = runOrder[rank];
      const start = this.runStart(run);
      for (let at = start, end = runs[RUN_FIELDS * run + END]; at < end; at++) {
        const key = keys === undefined ? tokens[at] : keys[tokens[at]];
        if (key < 0) continue;
        const place = next[key];
        next[key] = place + 2;
        places[place] = run;
        places[place + 1] = at - start;
      }
    }
    return next;
  }

  /** Of several changes to one row, the last one with this term decides. */
  private copyDoclist(sink: EntrySink, places: Int32Array, start: number, end: number, list: ByteList): void {
    const { runs, rowids } = this;
    const { detail } = this.table;
    let replaces = false;
    let following = start < end ? rowids.at(places[start]) : 0;
    for (let at = start; at < end; ) {
      const rowid = following;
      const change = runs[RUN_FIELDS * places[at] + CHANGE];
      let size = 0;
      for (let column = 0, offset = 0; at < end && runs[RUN_FIELDS * places[at] + CHANGE] === change; at += 2) {
        if (size + 3 * MAX_VARINT_SIZE > list.bytes.length) list.bytes = grown(list.bytes, 0);
        const { bytes } = list;
        const ownColumn = runs[RUN_FIELDS * places[at] + COLUMN];
        if (detail === "full") {
          if (ownColumn !== column) {
            bytes[size] = COLUMN_MARK;
            size = putNumber(bytes, size + 1, ownColumn);
            offset = 0;
          }
          size = putNumber(bytes, size, places[at + 1] - offset + OFFSET_BIAS);
          offset = places[at + 1];
        } else if (size === 0 || (ownColumn !== column && detail === "column")) {
          size = putNumber(bytes, size, ownColumn - column + OFFSET_BIAS);
        }
        column = ownColumn;
      }
      const isDeletion = (change & 1) === 1;
      replaces ||= isDeletion;
      if (at < end) following = rowids.at(places[at]);
      if (at < end && following === rowid) continue;
      sink.add(rowid, replaces, list.bytes, 0, isDeletion ? 0 : size);
      replaces = false;
    }
  }
}

/** The keys of one index, and for each word of the log, the number of its key or -1. */
interface Keys {
  readonly table: WordTable;
  readonly numbers: Int32Array;
}

/** `shorten` may change the word in place, and returns the length of its key, or 0 if it has none. */
function deriveKeys(words: WordTable, shorten: (word: Uint8Array, length: number) => number): Keys {
  const table = new WordTable();
  const numbers = new Int32Array(words.count);
  const word = new ByteList();
  for (let number = 0; number < words.count; number++) {
    word.assign(words.text.bytes, words.bounds[number], words.bounds[number + 1]);
    const length = shorten(word.bytes, word.length);
    numbers[number] = length === 0 ? -1 : table.number(word.bytes, length);
  }
  return { table, numbers };
}

/** The prefixes of the terms. `termOf` gives the term of each word of the log, if that is not the word itself. */
function cutAll(terms: WordTable, characters: number, termOf: Int32Array | undefined): Keys {
  const { table, numbers } = deriveKeys(terms, (term: Uint8Array, length: number): number => {
    return prefixSize(term, 0, length, characters);
  });
  return { table, numbers: termOf?.map((term: number): number => numbers[term] ?? -1) ?? numbers };
}
