import { charge } from "../../meter.ts";
import type { Integer } from "../../values/value.ts";
import type { Postings } from "../index/doclist.ts";
import { type ColumnSet, isFollowed, offsetOf, Positions } from "../index/positions.ts";
import type { SearchTable } from "../table.ts";
import { align, type Matcher } from "./matchers.ts";
import type { Group, Phrase } from "./tree.ts";

/** Positions that are compared for one step. */
const POSITIONS_PER_STEP = 8;

/** Matches a phrase, or a NEAR group of them. */
export class GroupMatcher implements Matcher {
  rowid: Integer = 0;
  private readonly group: Group;
  /** Those of all the terms of all the phrases, in order. */
  private readonly postings: readonly Postings[];
  /** For each phrase. With less than `detail=full`, they only show by having any that the phrase is in the row. */
  private readonly hits: readonly Positions[];
  private readonly table: SearchTable;
  /** Having the term is enough for a row to match. */
  private readonly isPlain: boolean;
  /** It is a phrase of two terms and no more, which is common enough to have a test of its own. */
  private readonly isPair: boolean;
  private checked = false;
  private outcome = false;
  private spare: Positions | undefined = undefined;

  constructor(group: Group, postings: readonly Postings[], hits: readonly Positions[], table: SearchTable) {
    this.group = group;
    this.postings = postings;
    this.hits = hits;
    this.table = table;
    const isAnywhere = group.columns === undefined && group.phrases.length === 1 && !group.phrases[0].initial;
    this.isPlain = isAnywhere && postings.length === 1;
    this.isPair = isAnywhere && postings.length === 2;
  }

  first(): boolean {
    const { postings } = this;
    return postings.length > 0 && postings.every((term: Postings): boolean => term.first()) && this.settle();
  }

  next(): boolean {
    return this.postings[0].next() && this.settle();
  }

  seek(target: Integer): boolean {
    return this.rowid >= target || (this.postings[0].seek(target) && this.settle());
  }

  matches(): boolean {
    if (this.isPlain) return true;
    if (!this.checked) this.outcome = this.isPair ? this.hasPair() : this.findHits();
    this.checked = true;
    return this.outcome;
  }

  reportHits(reported: Positions[], firstPhrase: number): void {
    if (this.isPlain || this.isPair) this.findHits();
    for (let phrase = 0; phrase < this.hits.length; phrase++) reported[firstPhrase + phrase] = this.hits[phrase];
  }

  get phraseCount(): number {
    return this.hits.length;
  }

  private settle(): boolean {
    const { postings } = this;
    if (postings.length > 1 && !align(postings)) return false;
    this.rowid = postings[0].rowid;
    this.checked = false;
    return true;
  }

  private hasPair(): boolean {
    const first = this.postings[0];
    const second = this.postings[1];
    const firstList = first.list();
    const secondList = second.list();
    const found = isFollowed(firstList, first.listStart, first.listEnd, secondList, second.listStart, second.listEnd);
    return found ?? this.findHits();
  }

  private findHits(): boolean {
    const { group, hits } = this;
    if (this.table.detail !== "full") return this.findColumn(hits[0], group.columns);
    for (let phrase = 0, term = 0; phrase < hits.length; term += group.phrases[phrase++].terms.length) {
      if (!this.findPhrase(group.phrases[phrase], term, hits[phrase])) return false;
    }
    return hits.length === 1 || keepNear(hits, group);
  }

  private findColumn(hits: Positions, columns: ColumnSet | undefined): boolean {
    if (columns === undefined) {
      hits.count = 1;
      return true;
    }
    this.read(0, hits, undefined);
    for (let index = 0; index < hits.count; index++) if (columns[hits.items[index]]) return true;
    return false;
  }

  private read(term: number, into: Positions, columns: ColumnSet | undefined): void {
    const postings = this.postings[term];
    into.count = 0;
    into.decode(postings.list(), postings.listStart, postings.listEnd, this.table.columnCount, columns);
    if (into.count > POSITIONS_PER_STEP) charge((into.count / POSITIONS_PER_STEP) | 0);
  }

  private findPhrase({ terms, initial }: Phrase, firstTerm: number, hits: Positions): boolean {
    this.read(firstTerm, hits, this.group.columns);
    if (initial) keepInitial(hits);
    for (let term = 1; term < terms.length && hits.count > 0; term++) {
      this.spare ??= new Positions();
      this.read(firstTerm + term, this.spare, undefined);
      keepFollowed(hits, this.spare, term);
    }
    return hits.count > 0;
  }
}

function keepInitial(hits: Positions): void {
  const { items, count } = hits;
  hits.count = 0;
  for (let index = 0; index < count; index++) if (offsetOf(items[index]) === 0) items[hits.count++] = items[index];
}

/** Keeps the positions that have one of the others so many tokens after them. */
function keepFollowed(hits: Positions, others: Positions, gap: number): void {
  const { items } = hits;
  let kept = 0;
  for (let index = 0, other = 0; index < hits.count; index++) {
    const wanted = items[index] + gap;
    while (other < others.count && others.items[other] < wanted) other++;
    if (other === others.count) break;
    if (others.items[other] === wanted) items[kept++] = items[index];
  }
  hits.count = kept;
}

/** For each phrase of the group that `keepNear` is working on, the hit that it is at, and how many it has kept. */
const places: number[] = [];
const keptCounts: number[] = [];

/** Keeps the hits that are part of a clump, and says whether there is one. */
function keepNear(hits: readonly Positions[], group: Group): boolean {
  for (let phrase = 0; phrase < hits.length; phrase++) places[phrase] = keptCounts[phrase] = 0;
  while (findClump(hits, group)) {
    let earliest = -1;
    let earliestNext = Infinity;
    for (let phrase = 0; phrase < hits.length; phrase++) {
      const { items, count } = hits[phrase];
      const place = places[phrase];
      const kept = keptCounts[phrase];
      if (kept === 0 || items[kept - 1] !== items[place]) items[keptCounts[phrase]++] = items[place];
      if (place + 1 < count && items[place + 1] < earliestNext) {
        earliest = phrase;
        earliestNext = items[place + 1];
      }
    }
    if (earliest < 0) break;
    places[earliest]++;
  }
  for (let phrase = 0; phrase < hits.length; phrase++) hits[phrase].count = keptCounts[phrase];
  return keptCounts[0] > 0;
}

/** Moves the places on until each phrase ends near enough to the start of the last one. */
function findClump(hits: readonly Positions[], { phrases, distance }: Group): boolean {
  let last = hits[0].items[places[0]];
  for (let phrase = 0, settled = 0; settled < hits.length; phrase = (phrase + 1) % hits.length) {
    const { items, count } = hits[phrase];
    const least = last - phrases[phrase].terms.length - distance;
    while (items[places[phrase]] < least) if (++places[phrase] === count) return false;
    settled = items[places[phrase]] > last ? 1 : settled + 1;
    last = Math.max(last, items[places[phrase]]);
    if ((phrase & 7) === 7) charge(1);
  }
  return true;
}
