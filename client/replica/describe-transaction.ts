// Turns the rows that a local transaction has changed into its entry in the queue.
import type { Merge, PlacedValues, SyncRow, TableShape } from "../../formats/sync/messages.ts";
import { folded, type Token, tokensOf } from "../../formats/sync/sql-text.ts";
import { keyCells, sameValue, valuesAt } from "../../formats/sync/table-rows.ts";
import type { Counters } from "./counters.ts";
import { labelOf } from "./dependence.ts";
import type { StoredSchema } from "./former-names.ts";
import type { LocalChange, LocalTransaction, RecordedQuery, Scan } from "./ledger.ts";
import type { CapturedRow, LocalSql, StatementRun } from "./local-database.ts";
import { type PreviewedRow, previewOf, upsertPreview } from "./previews.ts";
import { proposedRows } from "./proposed-rows.ts";
import type { QueryLog } from "./query-log.ts";
import { mergeOf, type Reads, readsOf, verbAt } from "./statement-text.ts";
import type { TableFacts } from "./table-facts.ts";

export interface KnownSchema extends Pick<LocalSql, "error"> {
  readonly schema: StoredSchema;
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
  /** For the rows that its upsert updated, what it would have inserted. */
  readonly proposed: ReadonlyMap<CapturedRow, PlacedValues> | undefined;
  /** What it read to choose the rows that it deletes. Undefined unless it may delete on a condition. */
  readonly condition: Reads | undefined;
  /** The tables from which its REPLACE removed rows, where the device shows no child row going with them. */
  readonly replacedIn: ReadonlySet<string>;
}

export function describeTransaction(known: KnownSchema, rows: readonly CapturedRow[], log: QueryLog): Described {
  const description = new Description(known, log);
  const byStatement = new Map<StatementRun, CapturedRow[]>();
  for (const row of rows) listIn(byStatement, row.statement).push(row);
  const runs = new Map([...byStatement].map(([statement, own]) => [statement, description.runOf(statement, own)]));
  for (const row of rows) description.add(row, runs.get(row.statement) as Run);
  return description.finish();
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

  /** The transaction's SELECT statements, and what each reads. */
  readonly #selects: Map<string, Reads> = new Map();
  readonly #log: QueryLog;

  constructor(known: KnownSchema, log: QueryLog) {
    this.#known = known;
    this.#log = log;
    for (const [sql] of log.queries) {
      const tokens = tokensOf(sql);
      if (tokens[verbAt(tokens)].word === "SELECT") this.#selects.set(sql, readsOf(tokens, known.views));
    }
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
    const stored = isDirect ? rows.filter((row) => row.depth === 0 && row.after) : [];
    const hasUpserted = tokens[verbAt(tokens)].word !== "UPDATE" && stored.some((row) => row.before);
    const { claims } = this.#known.schema;
    return {
      depth,
      reads,
      replacedIn,
      merge: isDirect ? mergeOf(tokens, statement) : undefined,
      proposed: hasUpserted ? proposedRows(tokens, stored, this.#known.factsOf(stored[0].table), claims) : undefined,
      condition: isDirect ? undefined : this.#conditionOf(tokens, depth),
    };
  }

  /** The transaction's queries count too, since the app may have chosen a row by their answers. */
  #conditionOf(tokens: readonly Token[], depth: number): Reads {
    const end = tokens.findIndex(({ word }) => word === "RETURNING");
    const own = readsOf(end < 0 ? tokens : tokens.slice(0, end), this.#known.views);
    const names = [own, ...this.#selects.values()].flatMap((reads) => [...reads.names]);
    // A view and its trigger have conditions of their own, which may read any column.
    return { tables: own.tables, names: new Set(depth > 0 ? ["*"] : names) };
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
    const table = this.#tables.indexOf(shape);
    const { counters, schema } = this.#known;
    const counts = change.kind === "update" ? counters.countsOf(schema, shape, { ...change, table }) : {};
    const intent = isPushed ? this.#intentOf(facts, row, run) : {};
    this.#changes.push({ ...change, ...counts, ...intent, table, isPushed });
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

  finish(): Described {
    const [tables, needs] = [this.#tables, this.#needs];
    const previews = [
      ...[...this.#previewed].map(([facts, rows]) => previewOf(tables.indexOf(facts.shape), facts, rows, needs)),
      ...[...this.#upserted].map(([facts, labels]) => upsertPreview(tables.indexOf(facts.shape), labels, needs)),
    ];
    const scans = [...this.#texts.values()].flatMap(({ reads }) => this.#scansOf(reads));
    const queries: RecordedQuery[] = [];
    for (const [sql, runs] of this.#log.queries) {
      const reads = this.#selects.get(sql);
      const own = reads ? this.#scansOf(reads) : [];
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
  #intentOf(facts: TableFacts, row: CapturedRow, run: Run): Partial<LocalChange> {
    const { table, before, after, isNumbered } = row;
    if (before === null) {
      if (run.merge === undefined || (isNumbered && !facts.hasOtherUnique)) return {};
      return { merge: this.#placeOf(run.merge), isNumbered };
    }
    const reads = namedPlaces(facts, run.reads);
    if (after !== null) {
      const proposed = run.proposed?.get(row);
      return proposed ? { reads, orInsert: { ...proposed, merge: run.merge && this.#placeOf(run.merge) } } : { reads };
    }
    if (run.replacedIn.has(table)) return { reads, isReplaced: true };
    const { counters, schema } = this.#known;
    const columns = run.condition ? counters.among(schema, facts.shape, namedPlaces(facts, run.condition), before) : [];
    return columns.length > 0 ? { reads, expects: { columns, values: valuesAt(before, columns) } } : { reads };
  }

  #placeOf(merge: Merge): number {
    const text = JSON.stringify(merge);
    if (!this.#merges.has(text)) this.#merges.set(text, this.#merges.size);
    return this.#merges.get(text) as number;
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
