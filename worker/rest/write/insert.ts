// POST and PUT. Rows go in one at a time, so that there may be any number of them, each with its own defaults.

import type { PreparedStatement, RowChange } from "../../../engine/host.ts";
import { isPauseDue, type Work } from "../../../engine/host.ts";
import { sameName } from "../../../engine/sql-text.ts";
import type { Value } from "../../../engine/values.ts";
import { explained, HttpError } from "../../http/errors.ts";
import type { RestCall } from "../call/call.ts";
import { type Body, badBody } from "../request/body.ts";
import type { Preferences } from "../request/headers.ts";
import type { Condition } from "../request/query.ts";
import type { ResourceColumn } from "../schema/resource.ts";
import { columnList } from "../sql/select.ts";
import { storedValue } from "../values/stored-value.ts";
import { ReturnedRows } from "./returned-rows.ts";
import { type WrittenColumn, writtenColumns } from "./written-columns.ts";

export interface Insertion {
  readonly returned: ReturnedRows;
  /** Whether it was an upsert that only changed rows which were there. */
  readonly onlyMerged: boolean;
}

/** Of those prepared for one request, each for another set of missing columns. */
const MAX_KEPT_STATEMENTS = 64;
/** About the time that one row takes, in steps. */
const ROW_STEPS = 64;

export function* insertRows(call: RestCall, body: Body, resolution: Preferences["resolution"]): Work<Insertion> {
  const { connection, scope } = call;
  const { table } = scope.resource;
  const returned = new ReturnedRows(call, scope.condition);
  const inserter = new RowInserter(call, writtenColumns(call, body.rows), resolution, returned.clause);
  // A row may refer to a later one, as it could if they were all in one statement.
  if (body.rows.length > 1 && table?.foreignKeys.some(({ parent }) => sameName(parent, table.name))) {
    connection.changeSettings({ deferForeignKeys: true });
  }
  let onlyMerged = resolution === "merge-duplicates" && table !== undefined;
  const noticeNewRow = (change: RowChange): void => {
    if (change.table === table && change.before === undefined) onlyMerged = false;
  };
  for (let index = 0; index < body.rows.length; index++) {
    if (isPauseDue(ROW_STEPS)) yield;
    try {
      if (onlyMerged) connection.watchRows(noticeNewRow, () => inserter.insert(body, index, returned));
      else inserter.insert(body, index, returned);
    } catch (error) {
      throw (body.rows.length > 1 && explained(error, `In the row at index ${index}.`)) || error;
    }
  }
  return { returned, onlyMerged };
}

/** An upsert of the one row that the URL names by its whole primary key. */
export function* putRow(call: RestCall, body: Body): Work<Insertion> {
  const { query, scope, connection } = call;
  const { primaryKey } = scope.resource;
  const filtered = new Set(query.conditions.map((condition) => equatedColumn(call, condition)));
  if (primaryKey.length === 0 || filtered.size !== primaryKey.length || !primaryKey.every((key) => filtered.has(key))) {
    throw new HttpError(405, "PGRST105", "PUT needs an eq filter on each column of the primary key, and no other.");
  }
  if (query.limit !== undefined || query.offset > 0)
    throw new HttpError(400, "PGRST114", "PUT takes no limit or offset.");
  if (body.rows.length !== 1) throw badBody("PUT takes one object.", "Upsert several with POST.");
  const written = writtenColumns(call, body.rows);
  const sameKey = primaryKey.map((column) => {
    const key = written.find((candidate) => candidate.column === column)?.key;
    const json = key !== undefined && Object.hasOwn(body.rows[0], key) ? body.rows[0][key] : null;
    return ` AND ${column.sql} = ${scope.bindings.bind(storedValue(column, json, body.isCsv))}`;
  });
  query.onConflict = undefined;
  const insertion = yield* insertRows(call, body, "merge-duplicates");
  const check = connection.prepare(`SELECT 1 ${scope.rows}${sameKey.join("")}`);
  if (check.execute(scope.bindings.values).first(() => true)) return insertion;
  throw new HttpError(400, "PGRST115", "The primary key in the body is not the one in the URL.");
}

function equatedColumn({ scope }: RestCall, condition: Condition): ResourceColumn | undefined {
  if (condition.kind !== "filter" || condition.negated || condition.field.path.length > 0) return undefined;
  const { test, field } = condition;
  return test.kind === "one" && test.operator === "eq" ? scope.resource.column(field.column) : undefined;
}

class RowInserter {
  readonly #call: RestCall;
  readonly #columns: readonly WrittenColumn[];
  readonly #resolution: Preferences["resolution"];
  readonly #conflictKey: readonly ResourceColumn[];
  readonly #returning: string;
  readonly #rowid: ResourceColumn | undefined;
  /** By the positions of the columns that they leave out. */
  readonly #statements: Map<string, PreparedStatement> = new Map();

  constructor(
    call: RestCall,
    columns: readonly WrittenColumn[],
    resolution: Preferences["resolution"],
    returning: string,
  ) {
    const { resource } = call.scope;
    this.#call = call;
    this.#columns = columns;
    this.#resolution = resolution;
    this.#conflictKey = call.query.onConflict?.map((name) => resource.column(name)) ?? resource.primaryKey;
    this.#returning = returning;
    this.#rowid = resource.rowidColumn;
  }

  insert({ rows, isCsv }: Body, index: number, returned: ReturnedRows): void {
    const row = rows[index];
    const keepsDefaults = this.#call.preferences.missing === "default";
    const values: Value[] = [...this.#call.scope.bindings.values];
    const given: ResourceColumn[] = [];
    let omitted = "";
    for (const [position, { key, column }] of this.#columns.entries()) {
      const json = Object.hasOwn(row, key) ? row[key] : undefined;
      if (json === undefined ? keepsDefaults || column === this.#rowid : json === null && column === this.#rowid) {
        omitted += `${position},`;
      } else {
        values.push(storedValue(column, json ?? null, isCsv));
        given.push(column);
      }
    }
    const statement = this.#statements.get(omitted) ?? this.#prepare(given);
    if (this.#statements.size < MAX_KEPT_STATEMENTS) this.#statements.set(omitted, statement);
    returned.take(statement.execute(values));
  }

  #prepare(given: readonly ResourceColumn[]): PreparedStatement {
    const { connection, scope } = this.#call;
    const placeholders = given.map((_, index) => `?${scope.bindings.values.length + index + 1}`);
    const source = `(${columnList(given)}) VALUES (${placeholders.join(", ")})${this.#upsertClause(given)}`;
    const sql = `INSERT INTO ${scope.resource.sql} ${given.length > 0 ? source : "DEFAULT VALUES"}${this.#returning}`;
    return connection.prepare(sql);
  }

  #upsertClause(given: readonly ResourceColumn[]): string {
    if (this.#resolution === undefined || this.#conflictKey.length === 0) return "";
    const target = ` ON CONFLICT (${columnList(this.#conflictKey)})`;
    if (this.#resolution === "ignore-duplicates") return `${target} DO NOTHING`;
    // A row that came without a rowid would otherwise hand its new one to the row that it merges with.
    const merged = this.#columns.filter(({ column }) => column !== this.#rowid || given.includes(column));
    return `${target} DO UPDATE SET ${merged.map(({ column }) => `${column.sql} = excluded.${column.sql}`).join(", ")}`;
  }
}
