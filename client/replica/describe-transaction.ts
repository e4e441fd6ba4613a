// Turns the rows that a local transaction has changed into its entry in the queue.
import type { Merge, ReplicaSchema, SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { folded, type Token, tokensOf } from "../../formats/sync/sql-text.ts";
import { keyCells, sameValue, valuesAt } from "../../formats/sync/table-rows.ts";
import type { Counters } from "./counters.ts";
import { labelOf } from "./dependence.ts";
import type { LocalChange, LocalTransaction, RecordedQuery, Scan } from "./ledger.ts";
import type { CapturedRow, LocalSql, StatementRun } from "./local-database.ts";
import { type PreviewedRow, previewOf, upsertPreview } from "./previews.ts";
import type { QueryLog } from "./query-log.ts";
import { mergeOf, type Reads, readsOf, verbAt } from "./statement-text.ts";
import type { TableFacts } from "./table-facts.ts";

export interface KnownSchema extends Pick<LocalSql, "error"> {
  readonly schema: ReplicaSchema;
  /** These two go by folded names. */
  readonly shapes: ReadonlyMap<string, TableShape>;
  readonly views: ReadonlyMap<string, string>;
  readonly counters: Counters;
  /** Throws unless the table is synced. */
  factsOf(table: string): TableFacts;
}

type Described = Omit<LocalTransaction, "nonce" | "pulledAt" | "pulledVersion">;

/** What all the rows of one run of a statement have in common. */
interface Run {
  /** The depth of its own changes. On a view, those are the ones that its INSTEAD OF trigger makes. */
  readonly depth: number;
  readonly reads: Reads;
  readonly merge: Merge | undefined;
  /** The tables from which its REPLACE removed rows, where the device shows no child row going with them. */
  readonly replacedIn: ReadonlySet<string>;
}

export function describeTransaction(known: KnownSchema, rows: readonly CapturedRow[], log: QueryLog): Described {
  const description = new Description(known);
  const byStatement = new Map<StatementRun, CapturedRow[]>();
  for (const row of rows) listIn(byStatement, row.statement).push(row);
  const runs = new Map([...byStatement].map(([statement, own]) => [statement, description.runOf(statement, own)]));
  for (const row of rows) description.add(row, runs.get(row.statement) as Run);
  return description.finish(log);
}

class Description {
  readonly #known: KnownSchema;
  readonly #tables: TableShape[] = [];
  readonly #changes: LocalChange[] = [];
  readonly #merges: Map<string, number> = new Map();
  readonly #makes: Set<string> = new Set();
  readonly #needs: Set<string> = new Set();
  readonly #previewed: Map<TableFacts, PreviewedRow[]> = new Map();
  readonly #upserted: Map<TableFacts, string[]> = new Map();
  /** By SQL, since a transaction often runs one statement many times. */
  readonly #texts: Map<string, { readonly tokens: readonly Token[]; readonly reads: Reads }> = new Map();

  constructor(known: KnownSchema) {
    this.#known = known;
  }

  runOf(statement: StatementRun, rows: readonly CapturedRow[]): Run {
    const tokens = this.#texts.get(statement.sql)?.tokens ?? tokensOf(statement.sql);
    const reads = this.#texts.get(statement.sql)?.reads ?? readsOf(tokens, this.#known.views);
    this.#texts.set(statement.sql, { tokens, reads });
    const depth = rows.reduce((least, row) => Math.min(least, row.depth), Infinity);
    const isDirect = depth === 0 && tokens[verbAt(tokens)].word !== "DELETE";
    const replacedIn = new Set(isDirect ? rows.flatMap((row) => (row.depth === 0 && !row.after ? row.table : [])) : []);
    for (const { table } of replacedIn.size > 0 ? rows.filter((row) => row.depth > 0 && row.before) : []) {
      for (const { parent } of this.#known.factsOf(table).foreignKeys) {
        replacedIn.delete(this.#known.shapes.get(parent)?.name ?? "");
      }
    }
    return { depth, reads, replacedIn, merge: isDirect ? mergeOf(tokens, statement) : undefined };
  }

  add(row: CapturedRow, run: Run): void {
    const facts = this.#known.factsOf(row.table);
    const { shape } = facts;
    const isPushed = row.depth === run.depth;
    const change = describeChange(facts, isPushed ? row : { ...row, assigned: [] });
    if (change.kind === "update" && change.columns.length === 0) return;
    const newKey = row.after && valuesAt(row.after, shape.key);
    if (change.key.includes(null) || newKey?.includes(null)) {
      throw this.#known.error(
        `a replica cannot change a row of ${shape.name} whose key holds NULL`,
        "SQLITE_CONSTRAINT",
      );
    }
    if (!this.#tables.includes(shape)) this.#tables.push(shape);
    const adds = change.kind === "update" ? { adds: this.#known.counters.addedBy(shape, change) } : {};
    const intent = isPushed ? this.#intentOf(facts, row, run) : {};
    this.#changes.push({ ...change, ...adds, ...intent, table: this.#tables.indexOf(shape), isPushed });
    if (row.after && newKey && shape.key.some((place) => change.columns.includes(place))) {
      const label = labelOf(shape, newKey);
      this.#makes.add(label);
      if (!isPushed) listIn(this.#previewed, facts).push({ after: row.after, isNumbered: row.isNumbered, label });
      if (intent.merge !== undefined && facts.hasOtherUnique) listIn(this.#upserted, facts).push(label);
    }
    if (!isPushed) return;
    if (row.before) this.#needs.add(labelOf(shape, change.key));
    if (row.after) for (const label of this.#parentLabels(facts, row.after)) this.#needs.add(label);
  }

  finish(log: QueryLog): Described {
    const [tables, needs] = [this.#tables, this.#needs];
    const previews = [
      ...[...this.#previewed].map(([facts, rows]) => previewOf(tables.indexOf(facts.shape), facts, rows, needs)),
      ...[...this.#upserted].map(([facts, labels]) => upsertPreview(tables.indexOf(facts.shape), labels, needs)),
    ];
    const scans = [...this.#texts.values()].flatMap(({ reads }) => this.#scansOf(reads));
    const queries: RecordedQuery[] = [];
    for (const [sql, runs] of log.queries) {
      const tokens = tokensOf(sql);
      const own = tokens[verbAt(tokens)].word === "SELECT" ? this.#scansOf(readsOf(tokens, this.#known.views)) : [];
      if (runs === null) scans.push(...own);
      else if (own.length > 0) queries.push({ sql, runs: [...runs].map((text) => JSON.parse(text)), scans: own });
    }
    const merges = [...this.#merges.keys()].map((text): Merge => JSON.parse(text));
    const { newestId } = this.#known.schema;
    return {
      newestId,
      tables,
      changes: this.#changes,
      merges,
      previews,
      makes: [...this.#makes],
      needs: [...needs],
      scans,
      queries,
    };
  }

  /** What the statement meant, beyond the values that it stored. */
  #intentOf(facts: TableFacts, { table, before, after, isNumbered }: CapturedRow, run: Run): Partial<LocalChange> {
    if (before !== null) {
      const reads = namedPlaces(facts, run.reads);
      return after === null && run.replacedIn.has(table) ? { reads, isReplaced: true } : { reads };
    }
    if (run.merge === undefined || (isNumbered && !facts.hasOtherUnique)) return {};
    const text = JSON.stringify(run.merge);
    if (!this.#merges.has(text)) this.#merges.set(text, this.#merges.size);
    return { merge: this.#merges.get(text), isNumbered };
  }

  #scansOf(reads: Reads): Scan[] {
    return [...reads.tables].flatMap((name): Scan[] => {
      const shape = this.#known.shapes.get(name);
      const places = shape ? namedPlaces(this.#known.factsOf(shape.name), reads) : [];
      return shape ? [[shape.id, places.map((place) => shape.columns[place].id)]] : [];
    });
  }

  /** Of the rows whose primary keys a row refers to. */
  #parentLabels({ foreignKeys }: TableFacts, row: SyncRow): string[] {
    return foreignKeys.flatMap(({ parent, parentColumns, columns }) => {
      const shape = this.#known.shapes.get(parent);
      if (shape === undefined) return [];
      const key = keyCells(shape, []).names.map(
        (name, at) => row[columns[parentColumns[0] === null ? at : parentColumns.indexOf(folded(name))]] ?? null,
      );
      return key.includes(null) ? [] : [labelOf(shape, key)];
    });
  }
}

function describeChange(
  facts: TableFacts,
  { before, after, assigned }: CapturedRow,
): Omit<LocalChange, "table" | "isPushed"> {
  const { shape, rowidPlace } = facts;
  const places = [...shape.columns.keys()];
  const key = valuesAt(before ?? after ?? [], shape.key);
  const whole = rowidPlace >= 0 && before ? before : [];
  if (after === null) return { kind: "delete", key, columns: [], before: [], after: [], row: whole, defaults: [] };
  if (before === null) {
    const isUsual = (place: number): boolean =>
      after[place] !== null && sameValue(after[place], facts.defaultRow[place]);
    const defaults = places.filter((place) => place === rowidPlace || isUsual(place));
    return { kind: "insert", key, columns: places, before: [], after, row: [], defaults };
  }
  const columns = places.filter(
    (place) => !sameValue(before[place], after[place]) || (assigned.includes(place) && !shape.key.includes(place)),
  );
  const [old, current] = [valuesAt(before, columns), valuesAt(after, columns)];
  return { kind: "update", key, columns, before: old, after: current, row: whole, defaults: [] };
}

/** A generated column may be made of any of the others. */
function namedPlaces({ shape, generated }: TableFacts, { names }: Reads): number[] {
  const namesAll = names.has("*") || generated.some((name) => names.has(name));
  return shape.columns.flatMap(({ name }, place) => (namesAll || names.has(folded(name)) ? place : []));
}

function listIn<Key, Item>(lists: Map<Key, Item[]>, key: Key): Item[] {
  const list = lists.get(key) ?? [];
  lists.set(key, list);
  return list;
}
