import { allocate, chargeValue, LARGE_VALUE } from "../../meter.ts";
import { toBytes } from "../../values/convert.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import type { Value } from "../../values/value.ts";
import { ByteList } from "../bytes.ts";
import { columnOf, offsetOf } from "../index/positions.ts";
import { loadText } from "../table.ts";
import type { MatchedRow } from "./row.ts";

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
    if (40 * count >= LARGE_VALUE) allocate(40 * count);
    row.pay(4 * count);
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

/** The tokens to show, and what stands for those before and after them. */
export interface Window {
  readonly first: number;
  readonly last: number;
  readonly ellipsis: Value;
  /** Whether it reaches the column's last token. */
  readonly reachesEnd: boolean;
}

/** Copies a column's text, or a window of it, with marks around each run of phrases that share tokens. */
export class Excerpt {
  private readonly row: MatchedRow;
  private readonly open: Uint8Array;
  private readonly close: Uint8Array;
  private readonly text: ByteList;
  private readonly output: ByteList = new ByteList();
  /** How much of the text has been copied or passed over. */
  private copied = 0;
  private isOpen = false;

  constructor(row: MatchedRow, value: NonNullable<Value>, open: Value, close: Value) {
    this.row = row;
    this.text = loadText(value, new ByteList());
    this.open = toBytes(open ?? "");
    this.close = toBytes(close ?? "");
    this.output.reserve(this.text.length + 4 * (this.open.length + this.close.length));
  }

  write(instances: readonly Instance[], window: Window | undefined): string {
    const { text, output } = this;
    const { tokenizer } = this.row.table;
    const { first = 0, last = Infinity } = window ?? {};
    const runs = joinOverlaps(instances).filter((run: Run): boolean => run.first >= first);
    const ellipsis = toBytes(window?.ellipsis ?? "");
    this.row.pay(text.length);
    if (first > 0) this.append(ellipsis, 0, ellipsis.length);
    tokenizer.reset(text.bytes, 0, text.length);
    let next = 0;
    for (
      let token = 0;
      token <= last && (next < runs.length || this.isOpen || window) && tokenizer.nextWord();
      token++
    ) {
      if (token < first) continue;
      const { start, end } = tokenizer;
      const run: Run | undefined = runs[next];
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
    }
    this.setOpen(false);
    if (window?.reachesEnd === false) this.append(ellipsis, 0, ellipsis.length);
    else this.copyTo(text.length);
    return decodeUtf8(output.bytes, 0, output.length);
  }

  private setOpen(isOpen: boolean): void {
    const mark = isOpen ? this.open : this.close;
    if (isOpen !== this.isOpen) this.append(mark, 0, mark.length);
    this.isOpen = isOpen;
  }

  private copyTo(end: number): void {
    this.append(this.text.bytes, this.copied, end);
    this.copied = end;
  }

  /** As in SQLite, a piece ends at a 0 byte. */
  private append(bytes: Uint8Array, start: number, end: number): void {
    const { output } = this;
    const capacity = output.bytes.length;
    output.reserve(end - start);
    if (output.bytes.length > capacity) chargeValue(output.bytes.length);
    let { length } = output;
    for (let at = start; at < end && bytes[at] !== 0; at++) output.bytes[length++] = bytes[at];
    output.length = length;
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
