import type { SyncRow } from "../../formats/sync/messages.ts";

/** Past these, a query's runs are not worth keeping in the queue. */
const MAX_RUNS = 100;
const MAX_VALUES_LENGTH = 1000;

/** The queries that one transaction of the app has run, from whose rows it may have computed what it writes. */
export class QueryLog {
  /** By its SQL, the JSON of each run's parameters. Null stands for too many to keep. */
  readonly queries: Map<string, Set<string> | null> = new Map();

  add(sql: string, parameters: () => SyncRow): void {
    const runs = this.queries.get(sql);
    if (runs === null) return;
    const text = JSON.stringify(parameters());
    const more = (runs ?? new Set<string>()).add(text);
    this.queries.set(sql, more.size > MAX_RUNS || text.length > MAX_VALUES_LENGTH ? null : more);
  }
}
