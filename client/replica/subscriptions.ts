import { misuse } from "../../engine/errors.ts";
import type { BindArgument, Database } from "../../engine/index.ts";
import { toBase64 } from "../../formats/base64.ts";

export interface SubscribeOptions {
  readonly params?: readonly BindArgument[] | undefined;
  /** Hears that the query has failed, as it does before the first sync. It is tried again after the next change. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

/** Queries that run again after each change, and whose listeners hear only of a different result. */
export class Subscriptions {
  readonly #database: Database;
  readonly #refreshers: Set<() => void> = new Set();

  constructor(database: Database) {
    this.#database = database;
  }

  add<Row>(sql: string, listener: (rows: Row[]) => void, { params = [], onError }: SubscribeOptions): () => void {
    let shown: string | undefined;
    const refresh = (): void => {
      if (!this.#refreshers.has(refresh) || !this.#database.open) return;
      let rows: Row[];
      try {
        const query = this.#database.prepare<Row>(sql);
        if (!query.readonly || !query.reader) throw misuse("only a query can be subscribed to");
        rows = query.all(...params);
      } catch (error) {
        onError?.(error);
        return;
      }
      const text = JSON.stringify(rows, tagged);
      if (text === shown) return;
      shown = text;
      listener(rows);
    };
    this.#refreshers.add(refresh);
    queueMicrotask(refresh);
    return () => void this.#refreshers.delete(refresh);
  }

  /** Each runs in a task of its own, outside the commit, so a listener can neither fail it nor stop the others. */
  refreshSoon(): void {
    for (const refresh of this.#refreshers) queueMicrotask(refresh);
  }
}

function tagged(_name: string, value: unknown): unknown {
  if (typeof value === "bigint" || value === Infinity || value === -Infinity) return { number: `${value}` };
  return value instanceof Uint8Array ? { blob: toBase64(value) } : value;
}
