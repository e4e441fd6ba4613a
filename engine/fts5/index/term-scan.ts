import { charge } from "../../meter.ts";
import type { Holdings } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import { Doclist } from "./doclist.ts";
import type { LeafSource } from "./leaves.ts";
import { ReverseReader } from "./reverse-reader.ts";
import { SegmentReader, type TermPlace } from "./segment-reader.ts";
import type { EntrySink, SegmentWriter } from "./segment-writer.ts";

/** Some segments, from the newest to the oldest. */
export interface Segments {
  readonly sources: readonly LeafSource[];
  /** False with `detail=none`. */
  readonly hasLists: boolean;
}

/** A key that may be looked up more than once, as a ranked search does. */
export interface SoughtKey {
  readonly key: Uint8Array;
  /** For each segment that has been searched, where the key is, or null if it is not there. */
  readonly places: (TermPlace | null)[];
}

/** The entries of one term. If `descending`, they come with their rowids negated. */
export function findDoclist(
  { sources, hasLists }: Segments,
  { key, places }: SoughtKey,
  descending: boolean,
  holdings: Holdings,
): Doclist {
  const doclist = new Doclist(false);
  for (let age = 0; age < sources.length; age++) {
    const known = age < places.length ? places[age] : undefined;
    if (known === null) continue;
    const reader = new (descending ? ReverseReader : SegmentReader)(sources[age], age, hasLists, holdings);
    if (known !== undefined) reader.returnTo(key, known);
    else places.push(reader.findTerm(key, true) ? reader.place() : null);
    if (places[age] === null) reader.release();
    else doclist.include(holdings.own(reader));
  }
  return doclist;
}

/** The terms of several segments, in order. */
export class TermScan {
  /** It changes at the next call of `next`. */
  term: ByteList = new ByteList();
  readonly doclist: Doclist;
  /** The readers that have terms left, from the last term to the first. */
  readonly readers: SegmentReader[] = [];
  /** How many readers, at the end of the list, are on the current term. */
  private current = 0;
  private readonly hasLists: boolean;

  /** It starts before the first term that is not before `from`. */
  constructor({ sources, hasLists }: Segments, from: Uint8Array, holdings: Holdings, keepsDeletions: boolean = false) {
    this.doclist = new Doclist(keepsDeletions);
    this.hasLists = hasLists;
    sources.forEach((source: LeafSource, age: number): void => {
      const reader = holdings.own(new SegmentReader(source, age, hasLists, holdings));
      if (!reader.findTerm(from, false)) return;
      this.readers.push(reader);
      this.sink(this.readers.length - 1);
    });
  }

  /** Goes to the next term, all of whose entries may turn out to be deleted. The caller then starts `doclist`. */
  next(): boolean {
    const { readers, doclist } = this;
    let count = readers.length - this.current;
    for (let index = count; index < readers.length; index++) {
      if (!readers[index].nextTerm()) continue;
      readers[count] = readers[index];
      this.sink(count++);
    }
    if (count < readers.length) readers.length = count;
    this.current = 0;
    if (count === 0) return false;
    const { term } = readers[count - 1];
    this.term = term;
    doclist.clear();
    do doclist.include(readers[count - ++this.current]);
    while (this.current < count && readers[count - this.current - 1].term.compare(term.bytes, term.length) === 0);
    return true;
  }

  /** Gives the current term and all its entries to the sink. If that is a `writer`, most are copied as they are stored. */
  copyTerm(sink: EntrySink, writer?: SegmentWriter): void {
    const { doclist } = this;
    sink.startTerm(this.term);
    for (let more = doclist.first(); more; more = doclist.next()) {
      const lead = doclist.readers[0];
      const list = lead.list();
      const start = this.hasLists ? lead.listStart : 0;
      sink.add(lead.rowid, lead.replaces, list, start, start + lead.size);
      const { at } = lead;
      if (writer === undefined || at >= lead.end || doclist.passRun(writer.roomForRun) === 0) continue;
      writer.addRun(lead.list(), at, lead.at, lead.rowid);
    }
  }

  /** Moves a reader towards the front of the list, past those whose terms come before its own. */
  private sink(index: number): void {
    const { readers } = this;
    const reader = readers[index];
    const { bytes, length } = reader.term;
    let place = index;
    for (; place > 0 && readers[place - 1].term.compare(bytes, length) < 0; place--)
      readers[place] = readers[place - 1];
    readers[place] = reader;
    if (index - place > 8) charge((index - place) >> 3);
  }
}
