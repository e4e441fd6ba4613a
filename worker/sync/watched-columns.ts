import { SqlError } from "../../engine/errors.ts";
import type { Reach } from "../../engine/rules.ts";
import { foldName } from "../../engine/sql-text.ts";
import type { Records } from "../storage/records.ts";
import type { CallerView } from "./caller-view.ts";

const RECORD = "sync/watched";

interface Stored {
  /** The digest of the schema in which the positions were found. */
  readonly schema: string;
  readonly tables: readonly (readonly [table: string, columns: readonly number[]])[];
}

/**
 * The tables whose commits leave a footprint, and the columns in it. They are learnt from the policies of those who pull.
 * A column that is missing here, or no longer needed, costs time and never a wrong answer.
 */
export class WatchedColumns {
  readonly #records: Records;
  #known: { readonly schema: string; readonly tables: Map<string, readonly number[]> } | undefined;

  constructor(records: Records) {
    this.#records = records;
  }

  /** By the table's folded name. */
  of(table: string): readonly number[] | undefined {
    return this.#load().tables.get(table);
  }

  learnFrom({ tables: viewed, ids }: CallerView): void {
    const known = this.#load();
    const tables = new Map(known.schema === ids.digest ? known.tables : []);
    const watch = (table: string, reach: Reach): void => {
      tables.set(table, [...new Set([...(tables.get(table) ?? []), ...columnsIn(reach)])]);
    };
    for (const { key, policy } of viewed) {
      if (policy) watch(key, policy.reach);
      for (const { table, reach } of policy?.inputs ?? []) watch(foldName(table.name), reach);
    }
    const isSame = JSON.stringify([...tables]) === JSON.stringify([...known.tables]);
    if (isSame) return;
    this.#known = { schema: ids.digest, tables };
    try {
      this.#records.put(RECORD, JSON.stringify({ schema: ids.digest, tables: [...tables] } satisfies Stored));
    } catch (error) {
      // A full database can still be pulled from.
      if (!(error instanceof SqlError && error.code === "SQLITE_FULL")) throw error;
    }
  }

  #load(): { readonly schema: string; readonly tables: ReadonlyMap<string, readonly number[]> } {
    if (this.#known === undefined) {
      const { schema, tables }: Stored = JSON.parse(this.#records.get(RECORD) ?? '{"schema":"","tables":[]}');
      this.#known = { schema, tables: new Map(tables) };
    }
    return this.#known;
  }
}

function columnsIn(reach: Reach): number[] {
  if ("parts" in reach) return reach.parts.flatMap(columnsIn);
  return reach.kind === "if" ? [] : [reach.column];
}
