import type { ReplicaSchema, TableShape } from "../../formats/sync/messages.ts";
import { folded } from "../../formats/sync/sql-text.ts";
import { valuesAt } from "../../formats/sync/table-rows.ts";
import type { Counters } from "./counters.ts";
import { describeTransaction, type KnownSchema } from "./describe-transaction.ts";
import { Ledger, type Undo } from "./ledger.ts";
import type { CapturedRow, LocalSql, RecordedRow } from "./local-database.ts";
import type { QueryLog } from "./query-log.ts";
import { TableFacts } from "./table-facts.ts";

export function notSynced(table: string): string {
  return `the table ${table} is not synced, so a replica cannot change it`;
}

export function undoOf({ key }: TableShape, { table, before, after }: RecordedRow): Undo {
  return [table, after && valuesAt(after, key), before];
}

/** Adds the app's transactions to the queue. It works on the app's connection, so that data and queue commit together. */
export class QueueWriter {
  readonly ledger: Ledger;
  readonly #sql: LocalSql;
  readonly #counters: Counters;
  #known: KnownSchema | undefined;

  constructor(sql: LocalSql, counters: Counters) {
    this.ledger = new Ledger(sql);
    this.#sql = sql;
    this.#counters = counters;
  }

  /** Returns whether there was anything to queue. If it throws, the transaction must not commit. */
  enqueue(rows: readonly CapturedRow[], queries: QueryLog): boolean {
    if (rows.length === 0) return false;
    const { ledger } = this;
    const known = this.#knowledgeOf(ledger.schema);
    const described = describeTransaction(known, rows, queries);
    if (described.changes.length === 0) return false;
    const origin = { nonce: ledger.randomName(), pulledAt: ledger.pulledAt, pulledVersion: ledger.pulledVersion };
    const undo = rows.map((row) => undoOf(known.factsOf(row.table).shape, row));
    ledger.enqueue({ ...origin, ...described }, undo);
    return true;
  }

  #knowledgeOf(schema: ReplicaSchema): KnownSchema {
    if (this.#known?.schema === schema) return this.#known;
    const sql = this.#sql;
    const shapes = new Map(schema.tables.map((shape) => [folded(shape.name), shape]));
    const facts = new Map<string, TableFacts>();
    const factsOf = (table: string): TableFacts => {
      const shape = shapes.get(folded(table));
      const found = facts.get(table) ?? (shape && new TableFacts(sql, shape));
      if (!found?.fitsShape) throw sql.error(notSynced(table), "SQLITE_READONLY");
      facts.set(table, found);
      return found;
    };
    const views = new Map(
      schema.objects.flatMap(({ kind, name, sql }) => (kind === "view" ? [[folded(name), sql]] : [])),
    );
    this.#known = {
      schema,
      shapes,
      views,
      factsOf,
      counters: this.#counters,
      error: (text, code) => sql.error(text, code),
    };
    return this.#known;
  }
}
