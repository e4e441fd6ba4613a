import { charge, STEPS } from "../../meter.ts";
import { BINARY } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { toDouble } from "../../values/convert.ts";
import { lengthOf } from "../../values/heap-size.ts";
import { type Integer, real, type Value } from "../../values/value.ts";
import { Holdings } from "../budget.ts";
import { Positions } from "../index/positions.ts";
import { Search } from "../query/search.ts";
import { bm25, score } from "../rank/bm25.ts";
import { type Place, Ranking } from "../rank/ranking.ts";
import { MatchRows } from "./match-rows.ts";

const FIRST_BATCH = 16;
const LARGEST_BATCH = 4096;
const ROW_SIZE = 64;

/**
 * The rows that match a query, in the order of their ranks. Only a rowid and a score are kept of each. Where the phrases
 * are in a row is looked up again if a function asks, for a batch of rows at a time.
 */
export class RankedRows extends MatchRows {
  private readonly rankingHoldings: Holdings = new Holdings(this.host.statement);
  private readonly batchHoldings: Holdings = new Holdings(this.host.statement);
  private ranking: Ranking | undefined = undefined;
  private batch: Place[] = [];
  private taken = 0;
  private last: Place | undefined = undefined;
  /** For some rows of the batch, each phrase's count of positions followed by those positions. */
  private batchHits: Map<Integer, number[]> | undefined = undefined;
  private restored: Positions[] | undefined = undefined;

  override next(): boolean {
    this.searcher();
    do {
      if (this.taken === this.batch.length && !this.takeBatch()) return false;
      this.last = this.batch[this.taken++];
      this.arrive(this.last.rowid);
    } while (!this.isShown());
    return true;
  }

  protected override get searchesBackwards(): boolean {
    return false;
  }

  protected override forgetIndex(): void {
    super.forgetIndex();
    this.rankingHoldings.release();
    this.batchHoldings.release();
    this.ranking = this.batchHits = undefined;
    this.batch = [];
    this.taken = 0;
  }

  protected override rank(): Value {
    const known = this.last?.score ?? Infinity;
    if (this.rankFunction().call !== bm25 || !Number.isFinite(known)) return super.rank();
    return real(this.request.descending ? -known : known);
  }

  protected override indexHits(): readonly Positions[] {
    if (this.search !== undefined) return this.search.hits();
    this.searcher();
    if (this.batchHits?.has(this.current) !== true) this.findBatchHits();
    const stored = this.batchHits?.get(this.current) ?? [];
    this.restored ??= this.phrases.map((): Positions => new Positions());
    let at = 0;
    for (const hits of this.restored) {
      hits.count = 0;
      for (let left = stored[at++] ?? 0; left > 0; left--) hits.push(stored[at++]);
    }
    return this.restored;
  }

  private takeBatch(): boolean {
    const size = Math.min(Math.max(FIRST_BATCH, 4 * this.batch.length), LARGEST_BATCH);
    this.batch = [];
    this.taken = 0;
    this.batchHits = undefined;
    const ranking = this.ranking ?? this.rankRest();
    for (let place = ranking.take(); place !== undefined; place = ranking.take()) {
      if (this.batch.push(place) === size) break;
    }
    if (this.batch.length > 0 || !ranking.isPartial) return this.batch.length > 0;
    this.ranking = undefined;
    return this.takeBatch();
  }

  /** Scores all the rows, and keeps those after the last one given. */
  private rankRest(): Ranking {
    const { call, args } = this.rankFunction();
    this.rankingHoldings.release();
    const ranking = this.rankingHoldings.own(new Ranking(this.rankingHoldings, this.last));
    const search = new Search(this.searcher(), this.request.query, this.request.range);
    this.search = search;
    if (call === bm25) this.offerScores(search, args.map(toDouble), ranking);
    else this.offerValues(search, ranking);
    search.close();
    this.search = undefined;
    ranking.finish();
    this.ranking = ranking;
    return ranking;
  }

  private offerScores(search: Search, weights: readonly number[], ranking: Ranking): void {
    const sign = this.request.descending ? -1 : 1;
    const { statement } = this.host;
    const readsText = this.table.detail !== "full" || !this.table.options.columnsize;
    while (search.next()) {
      statement.step();
      this.arrive(search.rowid);
      // Unless the index has all that a score needs, the row's text is read, and a hidden row has none.
      if (readsText && !this.isShown()) continue;
      const value = score(this, weights);
      // NaN reads as NULL, which sorts before any number.
      ranking.offer(sign * (Number.isNaN(value) ? -Infinity : value), search.rowid);
    }
  }

  /** Another function may give any kind of value, so the rows are sorted here, and each scores its place. */
  private offerValues(search: Search, ranking: Ranking): void {
    const rows: { readonly rowid: Integer; readonly value: Value; place: number }[] = [];
    type Row = (typeof rows)[number];
    while (search.next()) {
      this.host.statement.step();
      this.arrive(search.rowid);
      if (!this.isShown()) continue;
      const value = super.rank();
      this.rankingHoldings.hold(ROW_SIZE + 2 * lengthOf(value));
      rows.push({ rowid: search.rowid, value, place: 0 });
    }
    charge(rows.length * STEPS.sortedRow);
    const sign = this.request.descending ? -1 : 1;
    const sorted = [...rows].sort(
      (left: Row, right: Row): number => sign * compareValues(left.value, right.value, BINARY),
    );
    for (const [place, row] of sorted.entries()) row.place = place;
    for (const { place, rowid } of rows) ranking.offer(place, rowid);
  }

  private findBatchHits(): void {
    const { batchHoldings, current } = this;
    const rowids = this.batch.slice(this.taken).map(({ rowid }: Place): Integer => rowid);
    rowids.push(current);
    rowids.sort((left: Integer, right: Integer): number => (left < right ? -1 : 1));
    batchHoldings.release();
    this.batchHits = new Map();
    const search = new Search(this.searcher(), this.request.query, this.request.range);
    let room = this.host.statement.workMemory;
    for (const rowid of rowids) {
      if (room < 0 && rowid !== current) continue;
      if (!search.skipTo(rowid)) break;
      const stored: number[] = [];
      for (const { items, count } of search.hits()) {
        stored.push(count);
        for (let hit = 0; hit < count; hit++) stored.push(items[hit]);
      }
      room -= ROW_SIZE + 8 * stored.length;
      batchHoldings.hold(ROW_SIZE + 8 * stored.length);
      this.batchHits.set(rowid, stored);
    }
    search.close();
  }
}
