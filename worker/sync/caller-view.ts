// What the devices of callers with equal rights may hold, and what that depends on. It is worked out once for a schema.

import { sha256 } from "../../engine/bytes.ts";
import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import {
  type FilterInput,
  mayRead,
  policyFilter,
  type Rights,
  type RowFilter,
  shownDefinition,
} from "../../engine/rules.ts";
import { findTable, isSearchPart, ownerOfShadow, type Schema, type Table } from "../../engine/schema.ts";
import { foldName, Tokenizer, unquote } from "../../engine/sql-text.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { SchemaObject, SearchDefinition, TableShape } from "../../formats/sync/messages.ts";
import { namesOf } from "../../formats/sync/table-rows.ts";
import { searchesFor } from "./device-searches.ts";
import { readableShapes } from "./granted-shapes.ts";
import type { TableIds } from "./table-ids.ts";

/** Hexadecimal digits in each digest that a cursor carries. */
export const DIGEST_LENGTH = 12;
const NONE: readonly never[] = [];

export interface ViewedTable {
  /** Its folded name. */
  readonly key: string;
  readonly shape: TableShape;
  readonly table: Table;
  readonly policy: RowFilter | undefined;
  /** False if the grants leave some out of `shape`. */
  readonly hasAllColumns: boolean;
  /** Of its policy, and of its definition as the caller is shown it. A device that holds the table under another digest must load it again. */
  readonly digest: string;
}

export function shortDigest(content: unknown): string {
  return sha256(JSON.stringify(content)).slice(0, DIGEST_LENGTH);
}

/** Whether it reads something whose changes the log does not name. */
export function followsEveryCommit({ readsWholeFile, inputs }: RowFilter): boolean {
  return readsWholeFile || inputs.some(({ table }) => layoutOf(table) === undefined);
}

export class CallerView {
  readonly ids: TableIds;
  readonly tables: readonly ViewedTable[];
  readonly policies: readonly RowFilter[];
  readonly objects: readonly SchemaObject[];
  readonly searches: readonly SearchDefinition[];
  /** The folded names of the tables that its foreign keys point at. */
  readonly parents: ReadonlySet<string>;
  readonly schemaDigest: string;
  /** The digests of its tables, end to end. */
  readonly tableDigests: string;
  readonly followsEveryCommit: boolean;
  readonly #byKey: ReadonlyMap<string, ViewedTable>;
  readonly #readers: Map<string, readonly ViewedTable[]> = new Map();
  readonly #inputs: ReadonlyMap<string, readonly FilterInput[]>;

  constructor(connection: Connection, ids: TableIds) {
    const tables = ids.tables.flatMap((shape) => viewedTable(connection, shape) ?? []);
    this.ids = ids;
    this.tables = tables;
    this.policies = tables.flatMap(({ policy }) => policy ?? []);
    this.objects = objectsFor(connection.rights, connection.schema(), tables);
    this.searches = searchesFor(connection, tables);
    this.parents = new Set(tables.flatMap(({ table }) => table.foreignKeys.map(({ parent }) => foldName(parent))));
    this.schemaDigest = shortDigest([
      ids.digest,
      ids.newestId,
      this.objects,
      tables.map(({ shape }) => shape),
      ...this.searches,
    ]);
    this.tableDigests = tables.map(({ digest }) => digest).join("");
    this.followsEveryCommit = this.policies.some(followsEveryCommit);
    this.#byKey = new Map(tables.map((viewed) => [viewed.key, viewed]));
    for (const viewed of tables) {
      for (const key of new Set(viewed.policy?.inputs.map(({ table }) => foldName(table.name)))) {
        this.#readers.set(key, [...this.readersOf(key), viewed]);
      }
    }
    const inputs = this.policies.flatMap(({ inputs }) => inputs);
    this.#inputs = Map.groupBy(inputs, ({ table }) => foldName(table.name));
  }

  /** By its folded name. */
  table(key: string): ViewedTable | undefined {
    return this.#byKey.get(key);
  }

  /** The tables whose policies read the one with this folded name. */
  readersOf(key: string): readonly ViewedTable[] {
    return this.#readers.get(key) ?? NONE;
  }

  /** The uses that its policies make of the table with this folded name. */
  inputsFrom(key: string): readonly FilterInput[] {
    return this.#inputs.get(key) ?? NONE;
  }
}

function viewedTable(connection: Connection, whole: TableShape): ViewedTable | undefined {
  const schema = connection.schema();
  // Ids that were stored by release 0.1.0 still list shadow tables.
  const [shape] = ownerOfShadow(schema, whole.name) ? [] : readableShapes(connection, [whole]);
  if (shape === undefined) return undefined;
  const [key, table] = [foldName(shape.name), findTable(schema, shape.name) as Table];
  try {
    const policy = policyFilter(connection, table);
    return {
      key,
      shape,
      table,
      policy,
      hasAllColumns: shape === whole,
      digest: shortDigest([
        policy?.fingerprint,
        shownDefinition(connection.rights, schema, table),
        namesOf(shape.columns),
      ]),
    };
  } catch (error) {
    // A table whose policy does not compile is left out, so that it does not hold up the others.
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

function objectsFor(rights: Rights | undefined, schema: Schema, viewed: readonly ViewedTable[]): SchemaObject[] {
  const tables = viewed.map(({ table }) => table);
  const views = [...schema.relations.values()].filter(
    ({ kind, name }) => kind === "view" && mayRead(rights, schema, name),
  );
  const shown = views.filter((view) => shownDefinition(rights, schema, view) !== undefined);
  const names = new Set([...tables, ...shown].map(({ name }) => foldName(name)));
  // With a list of tables, a trigger might need one that the device lacks. It still fires on the server.
  const fired = rights?.tables
    ? []
    : [...schema.triggers.values()].filter(({ name, sql }) => !isSearchPart(name) && !namesVirtualTable(schema, sql));
  return [
    ...tables,
    ...tables.flatMap(({ indexes }) => indexes.filter(({ name }) => !isSearchPart(name)).toReversed()),
    ...shown,
    ...fired.filter(({ tableName }) => names.has(foldName(tableName))),
  ].flatMap((object) => {
    const [{ kind, name }, sql] = [object, shownDefinition(rights, schema, object)];
    return sql === undefined || kind === "virtual table" ? [] : [{ kind, name, sql }];
  });
}

/** A device may lack any virtual table, and a trigger that uses one would then fail each of its writes. */
function namesVirtualTable(schema: Schema, sql: string): boolean {
  const tokens = new Tokenizer(sql, 0);
  while (tokens.scan() !== "end") {
    const name = unquote(sql.slice(tokens.start, tokens.end));
    if (schema.relations.get(foldName(name))?.kind === "virtual table" || ownerOfShadow(schema, name)) return true;
  }
  return false;
}
