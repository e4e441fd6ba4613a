import { SqlError } from "../../errors.ts";
import { lowerAscii } from "../../values/ascii-case.ts";
import { type Integer, MAX_INTEGER, MIN_INTEGER, type Value } from "../../values/value.ts";
import type { VirtualHost } from "../../virtual/module.ts";
import { ALL_ROWIDS, type Content, type RowidRange } from "../content.ts";
import { damaged } from "../damage.ts";
import { COLUMN_SPAN, Positions } from "../index/positions.ts";
import { isContentless } from "../options.ts";
import { NO_HITS, Search, Searcher } from "../query/search.ts";
import { type PlacedPhrase, phraseQuery, phrasesOf, type Query, type Term } from "../query/tree.ts";
import { AUXILIARY_FUNCTIONS } from "../rank/auxiliary.ts";
import { rarity } from "../rank/bm25.ts";
import type { AuxiliaryFunction, Statistics } from "../rank/row.ts";
import { addRowids } from "../rowids.ts";
import type { RankCall } from "../settings.ts";
import type { SearchTable } from "../table.ts";
import type { Tokenizer } from "../text/tokenizer.ts";
import { TableRows } from "./table-rows.ts";

export interface MatchRequest {
  readonly query: Query;
  readonly range: RowidRange;
  readonly rank: RankCall;
  /** Of the rowids, or of the ranks if the rows come in their order. */
  readonly descending: boolean;
}

export interface BoundRank {
  readonly call: AuxiliaryFunction;
  readonly args: readonly Value[];
}

/** The rows that match a query, in the order of their rowids. */
export class MatchRows extends TableRows {
  readonly phrases: readonly PlacedPhrase[];
  protected readonly request: MatchRequest;
  protected current: Integer = 0;
  /** While there is one, it is on the current row. */
  protected search: Search | undefined = undefined;
  private openSearcher: Searcher | undefined = undefined;
  private started = false;
  private hasContent = false;
  private textHits: readonly Positions[] | undefined = undefined;
  private knownStatistics: Statistics | undefined = undefined;
  private boundRank: BoundRank | undefined = undefined;

  constructor(table: SearchTable, host: VirtualHost, request: MatchRequest) {
    super(table, host);
    this.request = request;
    this.phrases = phrasesOf(request.query);
  }

  next(): boolean {
    const searcher = this.searcher();
    if (this.search === undefined) {
      const range = this.started ? this.rangeLeft() : this.request.range;
      if (range === undefined) return false;
      this.search = new Search(searcher, this.request.query, range);
      this.started = true;
    }
    while (this.search.next()) if (this.arrive(this.search.rowid) && this.isShown()) return true;
    return false;
  }

  rowid(): Integer {
    return this.current;
  }

  hits(): readonly Positions[] {
    if (this.table.detail === "full") return this.indexHits();
    this.textHits ??= this.findInText(this.indexHits());
    return this.textHits;
  }

  /** They stay as they first were, so that one scan ranks all its rows alike. */
  statistics(): Statistics {
    this.knownStatistics ??= this.gatherStatistics();
    return this.knownStatistics;
  }

  override close(): void {
    this.forgetIndex();
    super.close();
  }

  protected arrive(rowid: Integer): true {
    this.current = rowid;
    this.hasContent = false;
    this.textHits = undefined;
    return true;
  }

  /** Whether the caller may see the current row. */
  protected isShown(): boolean {
    if (this.table.sight?.hidesRows !== true) return true;
    this.host.statement.step();
    this.hasContent = this.content.find(this.current);
    return this.hasContent;
  }

  /** The index as it is now. If another statement has changed it, all that was read from it is dropped. */
  protected searcher(): Searcher {
    if (this.openSearcher?.index.isStale()) this.forgetIndex();
    this.openSearcher ??= new Searcher(this.table, this.host, this.searchesBackwards);
    return this.openSearcher;
  }

  protected get searchesBackwards(): boolean {
    return this.request.descending;
  }

  protected forgetIndex(): void {
    this.search?.close();
    this.openSearcher?.close();
    this.search = this.openSearcher = undefined;
  }

  protected indexHits(): readonly Positions[] {
    const searcher = this.searcher();
    if (this.search !== undefined) return this.search.hits();
    const search = new Search(searcher, this.request.query, { least: this.current, most: this.current });
    const hits = search.next() ? search.hits() : this.phrases.map((): Positions => NO_HITS);
    search.close();
    return hits;
  }

  protected rank(): Value {
    const { call, args } = this.rankFunction();
    return call(this, args);
  }

  protected rankFunction(): BoundRank {
    this.boundRank ??= bindRank(this.request.rank, this.host);
    return this.boundRank;
  }

  protected row(): Content {
    const { content } = this;
    if (!this.hasContent && !content.find(this.current)) {
      throw damaged(`fts5: missing row ${this.current} from content table ${content.name}`);
    }
    this.hasContent = true;
    return content;
  }

  private rangeLeft(): RowidRange | undefined {
    const { range, descending } = this.request;
    if (this.current === (descending ? MIN_INTEGER : MAX_INTEGER)) return undefined;
    return descending
      ? { ...range, most: addRowids(this.current, -1) }
      : { ...range, least: addRowids(this.current, 1) };
  }

  private gatherStatistics(): Statistics {
    const searcher = this.searcher();
    const [rows, ...tokens] = searcher.index.totals();
    if (rows <= 0) throw damaged();
    const rarities = this.phrases.map((phrase: PlacedPhrase): number => rarity(this.countRows(searcher, phrase), rows));
    return { meanSize: this.shownSum(tokens) / rows, rarities };
  }

  /** Were hidden rows counted, a caller could learn from the rank of a row of its own which phrases they hold. */
  private countRows(searcher: Searcher, phrase: PlacedPhrase): number {
    if (this.table.sight?.hidesRows !== true) return searcher.count(phrase);
    const search = new Search(searcher, phraseQuery(phrase), ALL_ROWIDS);
    let count = 0;
    while (search.next()) {
      this.host.statement.step();
      if (this.content.find(search.rowid)) count++;
    }
    search.close();
    this.hasContent = false;
    return count;
  }

  /** Without offsets in the index, the phrases that it has matched are looked for in the text. Each is one term. */
  private findInText(matched: readonly Positions[]): readonly Positions[] {
    const { options, tokenizer } = this.table;
    const hits = matched.map((): Positions => new Positions());
    if (isContentless(options)) return hits;
    for (let column = 0; column < options.columns.length; column++) {
      const sought = [...matched.keys()].filter((phrase: number): boolean => {
        return matched[phrase].count > 0 && this.phrases[phrase].columns?.[column] !== false;
      });
      if (!options.columns[column].indexed || sought.length === 0) continue;
      this.tokenize(column);
      for (let position = column * COLUMN_SPAN; tokenizer.next(); position++) {
        if (sought.length > 8) this.pay(2 * sought.length);
        for (const phrase of sought)
          if (isAt(this.phrases[phrase].phrase.terms[0], tokenizer)) hits[phrase].push(position);
      }
    }
    return hits;
  }
}

function isAt({ token, isPrefix }: Term, tokenizer: Tokenizer): boolean {
  if (isPrefix ? tokenizer.length < token.length : tokenizer.length !== token.length) return false;
  for (let at = 0; at < token.length; at++) if (token[at] !== tokenizer.token[at]) return false;
  return true;
}

function bindRank({ name, args, count }: RankCall, host: VirtualHost): BoundRank {
  const call = AUXILIARY_FUNCTIONS.get(lowerAscii(name));
  if (call === undefined) throw new SqlError(`no such function: ${name}`);
  if (count === 0) return { call, args: [] };
  const rows = host.query(`SELECT ${args}`);
  rows.next();
  const values = Array.from({ length: count }, (_: unknown, index: number): Value => rows.column(index));
  rows.close();
  return { call, args: values };
}
