import type { RowSource } from "./run.ts";
import { compareRows, type Row, type SortColumn } from "./sort-order.ts";

/** Merges sorted sources in a tournament, at one comparison per level for each row. Ties go to the earlier source. */
export class Merge implements RowSource {
  private readonly sources: readonly RowSource[];
  private readonly order: readonly SortColumn[];
  private readonly heads: (Row | undefined)[];
  /** A binary tree of source numbers: match `n` is between the winners of `2n` and `2n + 1`. */
  private readonly winners: Int32Array;
  private readonly width: number;

  constructor(sources: readonly RowSource[], order: readonly SortColumn[]) {
    this.sources = sources;
    this.order = order;
    this.width = 2 ** Math.ceil(Math.log2(Math.max(2, sources.length)));
    this.heads = Array.from({ length: this.width }, (_, source) => sources.at(source)?.next());
    this.winners = new Int32Array(2 * this.width);
    for (let source = 0; source < this.width; source++) this.winners[this.width + source] = source;
    for (let match = this.width - 1; match > 0; match--) this.play(match);
  }

  next(): Row | undefined {
    const source = this.winners[1];
    const row = this.heads[source];
    if (row === undefined) return undefined;
    this.heads[source] = this.sources[source].next();
    for (let match = (this.width + source) >> 1; match > 0; match >>= 1) this.play(match);
    return row;
  }

  private play(match: number): void {
    const { winners, heads } = this;
    const left = heads[winners[2 * match]];
    const right = heads[winners[2 * match + 1]];
    const leftWins = right === undefined || (left !== undefined && compareRows(left, right, this.order) <= 0);
    winners[match] = winners[leftWins ? 2 * match : 2 * match + 1];
  }
}
