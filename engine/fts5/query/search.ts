import { copyBytes } from "../../bytes/copy-bytes.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import type { Integer } from "../../values/value.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import { Holdings, withHoldings } from "../budget.ts";
import { ALL_ROWIDS, type RowidRange } from "../content.ts";
import type { Postings } from "../index/doclist.ts";
import { Positions } from "../index/positions.ts";
import { IndexReading } from "../index/reading.ts";
import { findDoclist, type SoughtKey } from "../index/term-scan.ts";
import { MAIN_INDEX } from "../index/token-log.ts";
import { negate } from "../rowids.ts";
import type { SearchTable } from "../table.ts";
import { countCharacters } from "../text/unicode.ts";
import { GroupMatcher } from "./group.ts";
import { AndMatcher, type Matcher, NotMatcher, OrMatcher } from "./matchers.ts";
import { PrefixEntries, PrefixPostings } from "./prefix.ts";
import { type Phrase, type PlacedPhrase, phraseQuery, type Query, type Term } from "./tree.ts";

const PLACE_SIZE = 64;

/** Stands for a phrase that has no part in a row's match. */
export const NO_HITS: Positions = new Positions();

/** Runs queries on an index as it is now. What they have in common is read once, and kept until `close`. */
export class Searcher {
  readonly index: IndexReading;
  readonly descending: boolean;
  readonly holdings: Holdings;
  private readonly keys: Map<Term, SoughtKey> = new Map();
  private prefixes: Map<string, PrefixEntries> | undefined = undefined;

  constructor(table: SearchTable, host: VirtualHost, descending: boolean) {
    this.holdings = new Holdings(host.statement);
    this.index = new IndexReading(table, host, this.holdings);
    this.descending = descending;
  }

  /** Its rowids are negated if the searcher is `descending`, and those below `from` may be left out. */
  matcher(query: Query, from: Integer | undefined, holdings: Holdings): Matcher {
    if (query.kind !== "group") {
      const operands = query.operands.map((operand: Query): Matcher => this.matcher(operand, from, holdings));
      return new (query.kind === "and" ? AndMatcher : query.kind === "or" ? OrMatcher : NotMatcher)(operands);
    }
    const postings: Postings[] = [];
    const hits = query.phrases.map(({ terms }: Phrase): Positions => {
      for (const term of terms) postings.push(this.postings(term, from, holdings));
      return new Positions();
    });
    return new GroupMatcher(query, postings, hits, this.index.table);
  }

  /** How many rows have the phrase. */
  count(placed: PlacedPhrase): number {
    const { terms, initial } = placed.phrase;
    if (terms.length === 1 && !initial && placed.columns === undefined) {
      return withHoldings(this.holdings.statement, (holdings: Holdings): number => {
        return this.postings(terms[0], undefined, holdings).countRows();
      });
    }
    const search = new Search(this, phraseQuery(placed), ALL_ROWIDS);
    let rows = 0;
    while (search.next()) rows++;
    search.close();
    return rows;
  }

  close(): void {
    this.holdings.release();
  }

  /** In the prefix index that suits the term, or else in the main one. */
  private keyFor(term: Term): SoughtKey {
    let sought = this.keys.get(term);
    if (sought === undefined) {
      const { token, isPrefix } = term;
      const key = new Uint8Array(1 + token.length);
      key[0] = MAIN_INDEX + (isPrefix ? 1 + this.index.table.prefixes.indexOf(countCharacters(token)) : 0);
      copyBytes(token, 0, token.length, key, 1);
      sought = { key, places: [] };
      this.holdings.hold(PLACE_SIZE * this.index.sources.length);
      this.keys.set(term, sought);
    }
    return sought;
  }

  private postings(term: Term, from: Integer | undefined, holdings: Holdings): Postings {
    const { index, descending } = this;
    const { token, isPrefix } = term;
    const sought = this.keyFor(term);
    const { key } = sought;
    if (!isPrefix || key[0] !== MAIN_INDEX) return findDoclist(index, sought, descending, holdings);
    this.prefixes ??= new Map();
    const name = decodeUtf8(token, 0, token.length);
    let entries = this.prefixes.get(name);
    if (entries === undefined) {
      const own = holdings.own(new Holdings(holdings.statement));
      entries = own.own(new PrefixEntries(own));
      entries.fill(index, key, descending, from);
      if (from === undefined && entries.limit === undefined) {
        this.prefixes.set(name, entries);
        holdings.handOver(own, this.holdings);
      }
    }
    const filled = entries;
    return new PrefixPostings(filled, index.table.columnCount, (start: Integer): void => {
      filled.fill(index, key, descending, start);
    });
  }
}

/** One pass over the rows that match a query. */
export class Search {
  rowid: Integer = 0;
  private readonly holdings: Holdings;
  private readonly matcher: Matcher;
  private readonly descending: boolean;
  /** The ends of the range, as the matcher counts rowids. */
  private readonly from: Integer | undefined;
  private readonly to: Integer | undefined;
  private started = false;
  private readonly reported: Positions[];
  private isReported = false;

  constructor(searcher: Searcher, query: Query, { least, most }: RowidRange) {
    this.descending = searcher.descending;
    this.from = this.descending && most !== undefined ? negate(most) : this.descending ? undefined : least;
    this.to = this.descending && least !== undefined ? negate(least) : this.descending ? undefined : most;
    this.holdings = new Holdings(searcher.holdings.statement);
    this.matcher = searcher.matcher(query, this.from, this.holdings);
    this.reported = new Array(this.matcher.phraseCount).fill(NO_HITS);
  }

  /** Once it has returned false, it must not be called again. */
  next(): boolean {
    const { matcher, to } = this;
    let more = this.started ? matcher.next() : this.start();
    while (more && (to === undefined || matcher.rowid <= to)) {
      if (matcher.matches()) return this.arrive();
      this.holdings.statement.step();
      more = matcher.next();
    }
    return false;
  }

  /** Goes on to a row that is known to match. False if it does not after all, and then nothing more may be asked. */
  skipTo(rowid: Integer): boolean {
    const { matcher } = this;
    const target = this.descending ? negate(rowid) : rowid;
    return (
      (this.started || this.start()) &&
      matcher.seek(target) &&
      matcher.rowid === target &&
      matcher.matches() &&
      this.arrive()
    );
  }

  /** For each phrase of the query, where it is in the current row. */
  hits(): readonly Positions[] {
    const { reported } = this;
    if (this.isReported) return reported;
    for (let phrase = 0; phrase < reported.length; phrase++) reported[phrase] = NO_HITS;
    this.matcher.reportHits(reported, 0);
    this.isReported = true;
    return reported;
  }

  close(): void {
    this.holdings.release();
  }

  private start(): boolean {
    this.started = true;
    return this.matcher.first() && (this.from === undefined || this.matcher.seek(this.from));
  }

  private arrive(): true {
    this.rowid = this.descending ? negate(this.matcher.rowid) : this.matcher.rowid;
    this.isReported = false;
    return true;
  }
}
