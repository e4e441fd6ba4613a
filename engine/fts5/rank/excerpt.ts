import { tooBig } from "../../errors.ts";
import { allocate, charge, LARGE_VALUE } from "../../meter.ts";
import { toText } from "../../values/convert.ts";
import { decodeUtf8, normalizeText } from "../../values/utf8.ts";
import type { Value } from "../../values/value.ts";
import type { ByteList } from "../bytes.ts";
import { columnOf, offsetOf } from "../index/positions.ts";
import { loadText } from "../table.ts";
import type { MatchedRow } from "./row.ts";

/** What an instance, or a piece of a text that is being joined, takes on the heap. */
const PIECE_SIZE = 40;

/** One place where a phrase is, from its first token to its last. */
export interface Instance {
  readonly phrase: number;
  readonly first: number;
  readonly last: number;
}

/** Those in one column, in order. */
export function instancesIn(row: MatchedRow, column: number): Instance[] {
  const instances: Instance[] = [];
  const hits = row.hits();
  for (let phrase = 0; phrase < hits.length; phrase++) {
    const { items, count } = hits[phrase];
    if (PIECE_SIZE * count >= LARGE_VALUE) allocate(PIECE_SIZE * count);
    row.pay(16 * count);
    for (let hit = 0; hit < count; hit++) {
      if (columnOf(items[hit]) !== column) continue;
      const first = offsetOf(items[hit]);
      instances.push({ phrase, first, last: first + row.phrases[phrase].phrase.terms.length - 1 });
    }
  }
  return hits.length > 1
    ? instances.sort((left: Instance, right: Instance): number => left.first - right.first)
    : instances;
}

/** A column's text, or a window of it, with marks around each run of phrases that share tokens. */
export function excerpt(
  row: MatchedRow,
  value: NonNullable<Value>,
  marks: readonly Value[],
  instances: readonly Instance[],
  window?: Window,
): string {
  return new Excerpt(row, value, marks[0], marks[1]).write(instances, window);
}

/** The tokens to show, and what stands for those before and after them. */
export interface Window {
  readonly first: number;
  readonly last: number | undefined;
  readonly ellipsis: Value;
  /** Whether it reaches the column's last token. */
  readonly reachesEnd: boolean;
}

class Excerpt {
  private readonly row: MatchedRow;
  private readonly open: string;
  private readonly close: string;
  private readonly text: ByteList;
  /** The text itself, if each of its bytes is a character. */
  private readonly ascii: string | undefined;
  private output = "";
  /** How much of the text has been copied or passed over. */
  private copied = 0;
  private isOpen = false;

  /** It shares the bytes of `loadText`, so nothing else may be read from the row before `write`. */
  constructor(row: MatchedRow, value: NonNullable<Value>, open: Value, close: Value) {
    this.row = row;
    this.text = loadText(value);
    const isPlain = typeof value === "string" && value.length === this.text.length && value.isWellFormed();
    this.ascii = isPlain ? value : undefined;
    this.open = toText(open ?? "");
    this.close = toText(close ?? "");
  }

  write(instances: readonly Instance[], window: Window | undefined): string {
    const { text } = this;
    const { tokenizer } = this.row.table;
    const first = window?.first ?? 0;
    const last = window?.last ?? text.length;
    const runs = joinOverlaps(instances);
    const ellipsis = toText(window?.ellipsis ?? "");
    this.row.pay(text.length);
    if (first > 0) this.append(ellipsis);
    tokenizer.reset(text.bytes, 0, text.length);
    let next = 0;
    while (next < runs.length && runs[next].first < first) next++;
    for (let token = -1; ; ) {
      const run = next < runs.length ? runs[next] : undefined;
      if (run === undefined && window === undefined && !this.isOpen) break;
      const wanted = token < first ? first : this.isOpen ? token + 1 : Math.min(run?.first ?? last, last);
      if (wanted > last || !tokenizer.skip(wanted - token)) break;
      token = wanted;
      const { start, end } = tokenizer;
      if (token === first && first > 0) this.copied = start;
      // Trigrams overlap, so a mark stays open for as long as the next run might start inside the last one's text.
      if ((run === undefined || token <= run.first) && start > this.copied) this.setOpen(false);
      if (token === run?.first && !this.isOpen) {
        this.copyTo(start);
        this.setOpen(true);
      }
      if (token === run?.last) {
        this.copyTo(end);
        next++;
      }
      if (token !== last) continue;
      if (this.isOpen && token >= runs[next]?.first) this.copyTo(end);
      this.setOpen(false);
      this.copyTo(end);
      break;
    }
    this.setOpen(false);
    if (window?.reachesEnd === false) this.append(ellipsis);
    else this.copyTo(text.length);
    return normalizeText(this.output);
  }

  private setOpen(isOpen: boolean): void {
    if (isOpen !== this.isOpen) this.append(isOpen ? this.open : this.close);
    this.isOpen = isOpen;
  }

  private copyTo(end: number): void {
    if (end > this.copied)
      this.append(this.ascii?.slice(this.copied, end) ?? decodeUtf8(this.text.bytes, this.copied, end));
    this.copied = end;
  }

  /** As in SQLite, a piece ends at a NUL. */
  private append(piece: string): void {
    const end = piece.indexOf("\0");
    if (this.output.length + piece.length >= LARGE_VALUE) {
      if (this.output.length + piece.length > this.row.maxLength()) throw tooBig();
      allocate(piece.length + PIECE_SIZE);
      charge(piece.length >> 8);
    }
    this.output += end < 0 ? piece : piece.slice(0, end);
  }
}

interface Run {
  readonly first: number;
  last: number;
}

function joinOverlaps(instances: readonly Instance[]): Run[] {
  const runs: Run[] = [];
  for (const { first, last } of instances) {
    const previous = runs.at(-1);
    if (previous !== undefined && first <= previous.last) previous.last = Math.max(previous.last, last);
    else runs.push({ first, last });
  }
  return runs;
}
