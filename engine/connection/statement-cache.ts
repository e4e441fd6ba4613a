import type { PageCache } from "../pager/page-cache.ts";
import type { ParseLimits } from "../syntax/limits.ts";
import type { ParsedStatement } from "../syntax/parse.ts";

// What a statement's tree and closures take is not known, so its text stands in for them.
const BUDGET = 8 * 2 ** 20;
const BYTES_PER_STATEMENT = 4096;
const BYTES_PER_CHARACTER = 100;
const MAX_CACHED_LENGTH = 16_384;
/** About as many as the budget holds. Text that comes back less often would be evicted before it was used. */
const SEEN_SLOTS = 1024;

interface Entry {
  /** The table that holds it. That is all of a file that the budget keeps alive. */
  readonly owner: Map<string, Entry>;
  readonly sql: string;
  readonly parsed: ParsedStatement;
  readonly limits: ParseLimits;
  referenced: boolean;
  slot: number;
}

/** The statements of all the files that share a page cache. They leave in clock order. */
class StatementBudget {
  private readonly ring: Entry[] = [];
  private hand = 0;
  private used = 0;
  private readonly seen = new Int32Array(SEEN_SLOTS);

  /** Whether this file probably offered this text before. Each slot remembers the last two hashes that fell in it. */
  hasSeen(file: number, sql: string): boolean {
    let hash = Math.imul(file, 0x9e3779b1);
    for (let index = 0; index < sql.length; index++) hash = Math.imul(hash ^ sql.charCodeAt(index), 0x01000193);
    const { seen } = this;
    const slot = (hash >>> 16) & (SEEN_SLOTS - 2);
    if (seen[slot] === hash || seen[slot + 1] === hash) return true;
    seen[slot + 1] = seen[slot];
    seen[slot] = hash;
    return false;
  }

  admit(entry: Entry): void {
    this.used += weigh(entry);
    while (this.used > BUDGET && this.ring.length > 0) {
      if (this.hand >= this.ring.length) this.hand = 0;
      const candidate = this.ring[this.hand++];
      if (candidate.referenced) candidate.referenced = false;
      else this.evict(candidate);
    }
    entry.slot = this.ring.push(entry) - 1;
    entry.owner.set(entry.sql, entry);
  }

  evict(entry: Entry): void {
    const last = this.ring[this.ring.length - 1];
    last.slot = entry.slot;
    this.ring[entry.slot] = last;
    this.ring.pop();
    entry.owner.delete(entry.sql);
    this.used -= weigh(entry);
  }
}

const budgets: WeakMap<PageCache, StatementBudget> = new WeakMap();
let fileCount = 0;

/** One file's parsed statements, by their text. Compiled forms hang weakly on them, and so leave with them. */
export class StatementCache {
  private readonly entries: Map<string, Entry> = new Map();
  private readonly budget: StatementBudget;
  /** Tenants with one schema run the same texts, and one of them says nothing of what another will run again. */
  private readonly file: number = ++fileCount;

  constructor(pages: PageCache) {
    this.budget = budgets.get(pages) ?? new StatementBudget();
    budgets.set(pages, this.budget);
  }

  find(sql: string, limits: ParseLimits): ParsedStatement | undefined {
    const entry = sql.length > MAX_CACHED_LENGTH ? undefined : this.entries.get(sql);
    if (entry === undefined || (entry.limits !== limits && !allowsAsMuch(limits, entry.limits))) return undefined;
    entry.referenced = true;
    return entry.parsed;
  }

  /**
   * Offers a statement, which is all that `sql` holds, and says whether it is kept. That happens the second time:
   * text that is seen only once would push out the rest, and make the garbage collector copy its closures.
   */
  add(sql: string, parsed: ParsedStatement, limits: ParseLimits): boolean {
    if (sql.length > MAX_CACHED_LENGTH || !this.budget.hasSeen(this.file, sql)) return false;
    const earlier = this.entries.get(sql);
    if (earlier !== undefined) this.budget.evict(earlier);
    this.budget.admit({ owner: this.entries, sql, parsed, limits, referenced: false, slot: 0 });
    return true;
  }

  clear(): void {
    for (const entry of this.entries.values()) this.budget.evict(entry);
  }
}

function weigh({ sql }: Entry): number {
  return BYTES_PER_STATEMENT + sql.length * BYTES_PER_CHARACTER;
}

function allowsAsMuch(limits: ParseLimits, other: ParseLimits): boolean {
  return (
    limits.expressionDepth >= other.expressionDepth &&
    limits.variables >= other.variables &&
    limits.compoundTerms >= other.compoundTerms &&
    limits.functionArguments >= other.functionArguments
  );
}
