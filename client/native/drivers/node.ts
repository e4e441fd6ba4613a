import type { Driver, DriverStatement, DriverValue } from "../driver.ts";

/** The part of `DatabaseSync` from `node:sqlite` that the driver uses. */
export interface NodeDatabase {
  prepare(sql: string): {
    all(...values: DriverValue[]): unknown[];
    get(...values: DriverValue[]): unknown;
    run(...values: DriverValue[]): { readonly changes: number | bigint };
    columns(): readonly { readonly name: string }[];
    setReadBigInts(on: boolean): void;
    setReturnArrays(on: boolean): void;
  };
}

type Row = Record<string, unknown>;

/** For `node:sqlite`, as Node 22.16 and later have it. */
export function nodeDriver(database: NodeDatabase): Driver {
  return {
    prepare(sql, { asArrays, mayRepeat }): DriverStatement {
      const statement = database.prepare(sql);
      statement.setReturnArrays(asArrays);
      statement.setReadBigInts(!mayRepeat);
      // Node refuses to read an INTEGER past 2^53 as a number, so a query that meets one runs again with bigints.
      const withBigInts = (error: unknown, read: () => unknown[]): unknown[] => {
        if ((error as { code?: unknown }).code !== "ERR_OUT_OF_RANGE") throw error;
        statement.setReadBigInts(true);
        try {
          return read().map(withNumbers);
        } finally {
          statement.setReadBigInts(false);
        }
      };
      return {
        all(values) {
          try {
            return mayRepeat ? statement.all(...values) : statement.all(...values).map(withNumbers);
          } catch (error) {
            return withBigInts(error, () => statement.all(...values));
          }
        },
        get(values) {
          try {
            return statement.get(...values);
          } catch (error) {
            return withBigInts(error, () => [statement.get(...values)])[0];
          }
        },
        run: (values) => Number(statement.run(...values).changes),
        columns: () => statement.columns().map(({ name }) => name),
        // Node finalizes a statement when it is collected.
        finalize: () => undefined,
      };
    },
  };
}

/** Leaves a bigint only where a number would not be exact. */
function withNumbers(row: unknown): unknown {
  for (const [name, value] of Object.entries(row as Row)) {
    if (typeof value === "bigint" && Number.isSafeInteger(Number(value))) (row as Row)[name] = Number(value);
  }
  return row;
}
