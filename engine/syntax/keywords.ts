// biome-ignore-all format: the word lists read better filled than one to a line

/** Keywords that can never be a bare name. */
const RESERVED = [
  "ADD", "ALL", "ALTER", "AND", "AS", "AUTOINCREMENT", "BETWEEN", "CASE", "CHECK", "COLLATE", "COMMIT", "CONSTRAINT",
  "CREATE", "DEFAULT", "DEFERRABLE", "DELETE", "DISTINCT", "DROP", "ELSE", "ESCAPE", "EXCEPT", "EXISTS", "FOREIGN",
  "FROM", "GROUP", "HAVING", "IN", "INDEX", "INSERT", "INTERSECT", "INTO", "IS", "ISNULL", "JOIN", "LIMIT", "NOT",
  "NOTHING", "NOTNULL", "NULL", "ON", "OR", "ORDER", "PRIMARY", "REFERENCES", "RETURNING", "SELECT", "SET", "TABLE",
  "THEN", "TO", "TRANSACTION", "UNION", "UNIQUE", "UPDATE", "USING", "VALUES", "WHEN", "WHERE",
] as const;

/** Keywords only in the places that the tokenizer looks for, and plain identifiers elsewhere. */
const CONTEXTUAL = ["FILTER", "OVER", "WINDOW"] as const;

/** Keywords that can name a table, a column or a function, but not a type, a collation or an alias without AS. */
const NAME_ONLY = ["CROSS", "FULL", "INDEXED", "INNER", "LEFT", "NATURAL", "OUTER", "RIGHT"] as const;

/** Keywords that are identifiers wherever the grammar has no use for the keyword. */
const FALLBACK = [
  "ABORT", "ACTION", "AFTER", "ALWAYS", "ANALYZE", "ASC", "ATTACH", "BEFORE", "BEGIN", "BY", "CASCADE", "CAST",
  "COLUMN", "CONFLICT", "CURRENT", "CURRENT_DATE", "CURRENT_TIME", "CURRENT_TIMESTAMP", "DATABASE", "DEFERRED", "DESC",
  "DETACH", "DO", "EACH", "END", "EXCLUDE", "EXCLUSIVE", "EXPLAIN", "FAIL", "FIRST", "FOLLOWING", "FOR", "GENERATED",
  "GLOB", "GROUPS", "IF", "IGNORE", "IMMEDIATE", "INITIALLY", "INSTEAD", "KEY", "LAST", "LIKE", "MATCH",
  "MATERIALIZED", "NO", "NULLS", "OF", "OFFSET", "OTHERS", "PARTITION", "PLAN", "PRAGMA", "PRECEDING", "QUERY",
  "RAISE", "RANGE", "RECURSIVE", "REGEXP", "REINDEX", "RELEASE", "RENAME", "REPLACE", "RESTRICT", "ROLLBACK", "ROW",
  "ROWS", "SAVEPOINT", "TEMP", "TEMPORARY", "TIES", "TRIGGER", "UNBOUNDED", "VACUUM", "VIEW", "VIRTUAL", "WITH",
  "WITHOUT",
] as const;

export type Keyword = (typeof RESERVED | typeof CONTEXTUAL | typeof NAME_ONLY | typeof FALLBACK)[number];

/** What a token can stand for besides itself. */
export type WordRole = "none" | "contextual" | "name" | "identifier";

export interface KeywordEntry {
  readonly keyword: Keyword;
  readonly role: WordRole;
}

export const KEYWORDS: ReadonlySet<string> = new Set([...RESERVED, ...CONTEXTUAL, ...NAME_ONLY, ...FALLBACK]);

const SLOT_MASK = 1023;
const CASE_BIT = 0x20;

/** An open-addressed table, so that a word is looked up where it stands, without being copied or folded. */
const SLOTS: (KeywordEntry | undefined)[] = new Array(SLOT_MASK + 1).fill(undefined);

function firstSlot(text: string, start: number, end: number): number {
  const first = text.charCodeAt(start) & ~CASE_BIT;
  const last = text.charCodeAt(end - 1) & ~CASE_BIT;
  return (first * 131 + last * 23 + end - start) & SLOT_MASK;
}

function register(keywords: readonly Keyword[], role: WordRole): void {
  for (const keyword of keywords) {
    let slot = firstSlot(keyword, 0, keyword.length);
    while (SLOTS[slot] !== undefined) slot = (slot + 1) & SLOT_MASK;
    SLOTS[slot] = { keyword, role };
  }
}

register(RESERVED, "none");
register(CONTEXTUAL, "contextual");
register(NAME_ONLY, "name");
register(FALLBACK, "identifier");

/** The keyword that the word between the offsets spells, in any case. */
export function findKeyword(sql: string, start: number, end: number): KeywordEntry | undefined {
  const length = end - start;
  for (let slot = firstSlot(sql, start, end); ; slot = (slot + 1) & SLOT_MASK) {
    const entry = SLOTS[slot];
    if (entry === undefined) return undefined;
    const keyword = entry.keyword;
    if (keyword.length !== length) continue;
    let index = 0;
    while (index < length && (sql.charCodeAt(start + index) & ~CASE_BIT) === keyword.charCodeAt(index)) index++;
    if (index === length) return entry;
  }
}
