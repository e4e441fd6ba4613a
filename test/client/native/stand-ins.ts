// No phone is at hand, so `node:sqlite` stands in for the native halves of the two libraries. Each stand-in has the habits
// that the library's source shows: how it binds numbers, rounds integers, gives blobs and reports errors.
import type { DatabaseSync, StatementSync } from "node:sqlite";
import { pathToFileURL } from "node:url";

function runOn(database: DatabaseSync, statement: StatementSync, values: unknown[]) {
  statement.setReturnArrays(true);
  statement.setReadBigInts(true);
  const asLibrary = (value) =>
    typeof value === "bigint" ? Number(value) : value instanceof Uint8Array ? value.slice().buffer : value;
  const rows = (statement.all(...(values as [])) as unknown as unknown[][]).map((row) => row.map(asLibrary));
  return { rows, changes: database.prepare("SELECT changes() AS n").get()?.n as number };
}

const namesOf = (statement: StatementSync) => statement.columns().map(({ name }) => name);

/** op-sqlite binds a whole number as an INTEGER only if it fits 32 bits. */
export function opStandIn(database: DatabaseSync) {
  const reporting = <Result>(work: () => Result): Result => {
    try {
      return work();
    } catch ({ message, errcode }) {
      throw Object.assign(new Error(message), { code: errcode & 0xff, extendedCode: errcode });
    }
  };
  const execute = (statement: StatementSync, values) => {
    const bound = values.map((value) => (typeof value === "number" && (value | 0) === value ? BigInt(value) : value));
    const { rows, changes } = runOn(database, statement, bound);
    return { rawRows: rows, rowsAffected: changes, columnNames: namesOf(statement) };
  };
  const executeRawSync = (sql: string, values) => reporting(() => execute(database.prepare(sql), values));
  return {
    executeRawSync,
    executeSync(sql: string, values) {
      const { rawRows, columnNames } = executeRawSync(sql, values);
      return {
        columnNames,
        rows: rawRows.map((row) => Object.fromEntries(row.map((value, at) => [columnNames[at], value]))),
      };
    },
    prepareStatement(sql: string) {
      const statement = reporting(() => database.prepare(sql));
      let bound = [];
      return {
        bindSync(values) {
          bound = values;
        },
        executeSync: () => reporting(() => execute(statement, bound)),
      };
    },
  };
}

/** The statements are expo-sqlite's own class, on a stand-in for its native module. `packages` is its `node_modules`. */
export async function expoStandIn(database: DatabaseSync, packages: string) {
  const { SQLiteStatement } = await import(pathToFileURL(`${packages}/expo-sqlite/build/SQLiteStatement.js`).href);
  const reporting = <Result>(work: () => Result): Result => {
    try {
      return work();
    } catch ({ message, errcode }) {
      throw new Error(`Call to function has been rejected.\n→ Caused by: Error code ${errcode & 0xff}: ${message}`);
    }
  };
  return {
    prepareSync(sql: string) {
      const statement = reporting(() => database.prepare(sql));
      let rest: unknown[][] = [];
      return new SQLiteStatement(database, {
        runSync(_database, plain, blobs) {
          const whole = (value) => (Number.isInteger(value) ? BigInt(value) : value);
          const { rows, changes } = reporting(() =>
            runOn(database, statement, Object.values({ ...plain, ...blobs }).map(whole)),
          );
          rest = rows.slice(1);
          return { changes, firstRowValues: rows[0] ?? [] };
        },
        stepSync: () => rest.shift() ?? null,
        getAllSync: () => rest.splice(0),
        resetSync: () => rest.splice(0),
        getColumnNamesSync: () => namesOf(statement),
        finalizeSync() {},
      });
    },
  };
}
