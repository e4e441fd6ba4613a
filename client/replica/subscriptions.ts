import { folded, tokensOf } from "../../formats/sync/sql-text.ts";
import type { InputValue } from "./app-values.ts";
import { fingerprint } from "./fingerprint.ts";
import type { ChangedTables, LocalDatabase } from "./local-database.ts";
import { storedObjects } from "./local-schema.ts";
import { readsOf } from "./statement-text.ts";

export interface SubscribeOptions {
  readonly params?: readonly (InputValue | readonly InputValue[] | object)[] | undefined;
  /** Hears that the query has failed, as it does before the first sync. It is tried again after the next change. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

const CONTENT_OPTION = /, content='((?:[^']|'')*)'/;

interface Subscription {
  /** The folded names of the tables that it reads. While they are unknown, any change has it run again. */
  tables: ReadonlySet<string> | undefined;
  isStale: boolean;
  refresh(): void;
}

/** Queries that run again when a table that they read has changed, and whose listeners hear only of a different result. */
export class Subscriptions {
  readonly #database: LocalDatabase;
  readonly #all: Set<Subscription> = new Set();

  constructor(database: LocalDatabase) {
    this.#database = database;
  }

  add<Row>(sql: string, listener: (rows: Row[]) => void, { params = [], onError }: SubscribeOptions): () => void {
    let shown: string | undefined;
    const refresh = (): void => {
      if (!subscription.isStale || !this.#all.has(subscription)) return;
      let rows: unknown[] | undefined;
      try {
        rows = this.#database.read(sql, params);
        if (rows === undefined) return;
        subscription.isStale = false;
        subscription.tables ??= this.#tablesReadBy(sql);
      } catch (error) {
        subscription.isStale = false;
        subscription.tables = undefined;
        // The listener must hear that the query works again, even if its rows are the same as before.
        shown = undefined;
        onError?.(error);
        return;
      }
      const text = fingerprint(rows);
      if (text === shown) return;
      shown = text;
      listener(rows as Row[]);
    };
    const subscription: Subscription = { tables: undefined, isStale: true, refresh };
    this.#all.add(subscription);
    queueMicrotask(refresh);
    return () => void this.#all.delete(subscription);
  }

  /** Each query runs in a task of its own, outside the commit, so a listener can neither fail it nor stop the others. */
  refreshSoon(changed: ChangedTables): void {
    for (const subscription of this.#all) {
      if (changed === "all") subscription.tables = undefined;
      const { tables } = subscription;
      subscription.isStale ||= changed === "all" || [...changed].some((table) => tables?.has(table) ?? true);
      if (subscription.isStale) queueMicrotask(subscription.refresh);
    }
  }

  clear(): void {
    this.#all.clear();
  }

  /**
   * A search index changes only with the table that it indexes. Changes to any other virtual table, or to a table of the
   * replica's own, are not reported by name, so a query of one gives undefined.
   */
  #tablesReadBy(query: string): ReadonlySet<string> | undefined {
    const objects = storedObjects(this.#database);
    const views = new Map(objects.flatMap(({ kind, name, sql }) => (kind === "view" ? [[folded(name), sql]] : [])));
    const tables = new Set(readsOf(tokensOf(query), views).tables);
    for (const { name, sql } of objects.filter((object) => tables.has(folded(object.name)))) {
      const isSearchIndex = objects.some((other) => other.name === `_cf_quire_search_${name}`);
      const content = isSearchIndex ? CONTENT_OPTION.exec(sql)?.[1] : undefined;
      if (content !== undefined) tables.add(folded(content.replace(/''/g, "'")));
      else if (/^CREATE VIRTUAL|_cf_quire_/.test(sql)) return undefined;
    }
    return tables;
  }
}
