// What one caller's device may hold, and what that depends on.

import { sha256 } from "../../engine/bytes.ts";
import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import { mayName, type Rights, relationsReadBy, ruleContextOf } from "../../engine/rules.ts";
import { findTable, ownerOfShadow, type Relation, type Schema, type Table } from "../../engine/schema.ts";
import { foldName, Tokenizer, unquote } from "../../engine/sql-text.ts";
import type { ReplicaSchema, SchemaObject } from "../../formats/sync/messages.ts";
import { encodeValue } from "../../formats/sync/values.ts";
import type { Caller } from "../access/caller.ts";
import { claimValue } from "../access/claims.ts";
import type { ChangedKeys } from "./change-log.ts";
import type { TableIds } from "./table-ids.ts";

/** These differ in each renewal of a token, which should not cost a reload. */
const PASSING_CLAIMS: ReadonlySet<string> = new Set(["exp", "iat", "nbf", "jti"]);
/** A policy with one of these may change its mind though no row has changed: the clock, and the passing claims. */
const UNSTEADY: readonly RegExp[] = [
  /'now'|'subsec(?:ond)?'|\bcurrent_(?:date|time)|\b(?:unixepoch|julianday|date|time|datetime)\s*\(\s*\)/i,
  /\bstrftime\s*\(\s*'[^']*'\s*\)/i,
  new RegExp(`\\bauth\\s*\\(\\s*'(?:${[...PASSING_CLAIMS].join("|")})'`, "i"),
];

function isUnsteady(sql: string): boolean {
  return UNSTEADY.some((pattern) => pattern.test(sql));
}

function isUnsteadyView({ kind, sql }: Relation): boolean {
  return kind === "view" && isUnsteady(sql);
}

export class CallerView {
  readonly schema: ReplicaSchema;
  readonly schemaDigest: string;
  readonly #connection: Connection;
  readonly #rights: Rights | undefined;
  readonly #whole: Schema;

  constructor(connection: Connection, { claims }: Caller, ids: TableIds) {
    this.#connection = connection;
    this.#rights = connection.rights;
    this.#whole = connection.schema();
    const tables = ids.tables.filter(({ name }) => this.#mayRead(name));
    const held = tables.map(({ name }) => this.table(name));
    const parents = held.flatMap(({ foreignKeys }) => foreignKeys.map(({ parent }) => parent));
    const lasting = Object.keys(claims).filter((name) => !PASSING_CLAIMS.has(name));
    this.schema = {
      objects: this.#objects(held),
      tables,
      newestId: ids.newestId,
      checksForeignKeys: parents.every((name) => mayName(this.#rights, name) && !this.hasPolicy(name)),
      claims: lasting.sort().map((name) => [name, encodeValue(claimValue(claims, name))]),
    };
    this.schemaDigest = sha256(ids.digest + JSON.stringify(this.schema));
  }

  get rightsDigest(): string {
    const names = this.schema.tables.map(({ name }) => foldName(name));
    const { policies = [], tables, closed = [] } = this.#rights ?? {};
    // A table comes into view without a change to its rows when it is granted or reopened, or its policy compiles again.
    const unreadable = [...policies].filter(([name]) => findTable(this.#whole, name) && !names.includes(name));
    return sha256(JSON.stringify([[...policies], tables && [...tables], unreadable, this.schema.claims, ...closed]));
  }

  table(name: string): Table {
    return findTable(this.#whole, name) as Table;
  }

  hasPolicy(name: string): boolean {
    return this.#rights?.policies.has(foldName(name)) ?? false;
  }

  /** Whether rows that have not changed themselves may have come into view or left it. */
  mayHaveShifted(name: string, changed: ChangedKeys, hasNewSchema: boolean): boolean {
    const using = this.#rights?.policies.get(foldName(name))?.using;
    if (using === undefined) return false;
    const mayHaveChanged = (relation: Relation): boolean => {
      if (relation.kind === "table") return changed.tables.has(foldName(relation.name));
      // A view may read any table, and any other view.
      return hasNewSchema || changed.tables.size > 0 || [...this.#whole.relations.values()].some(isUnsteadyView);
    };
    const relations = relationsReadBy(ruleContextOf(this.#connection), this.table(name), using);
    return isUnsteady(using) || relations.some(mayHaveChanged);
  }

  /** A table whose policy does not compile is left out, so that it does not hold up the others. */
  #mayRead(name: string): boolean {
    // Ids that were stored by release 0.1.0 still list shadow tables.
    if (!mayName(this.#rights, name) || ownerOfShadow(this.#whole, name)) return false;
    const using = this.#rights?.policies.get(foldName(name))?.using;
    const context = ruleContextOf(this.#connection);
    try {
      if (using !== undefined) relationsReadBy(context, this.table(name), using);
      return true;
    } catch (error) {
      if (error instanceof SqlError) return false;
      throw error;
    }
  }

  #objects(tables: readonly Table[]): SchemaObject[] {
    const { relations, triggers } = this.#whole;
    const views = [...relations.values()].filter(({ kind, name }) => kind === "view" && mayName(this.#rights, name));
    const names = new Set([...tables, ...views].map(({ name }) => foldName(name)));
    // With a list of tables, a trigger might need one that the device lacks. It still fires on the server.
    const fired = this.#rights?.tables
      ? []
      : [...triggers.values()].filter(({ sql }) => !namesVirtualTable(this.#whole, sql));
    return [
      ...tables,
      ...tables.flatMap(({ indexes }) => indexes.toReversed()),
      ...views,
      ...fired.filter(({ tableName }) => names.has(foldName(tableName))),
    ].flatMap(({ kind, name, sql }) => (sql === undefined || kind === "virtual table" ? [] : [{ kind, name, sql }]));
  }
}

/** A device has no virtual tables, so a trigger that uses one would fail each of its writes. */
function namesVirtualTable({ relations }: Schema, sql: string): boolean {
  const tokens = new Tokenizer(sql, 0);
  while (tokens.scan() !== "end") {
    if (relations.get(foldName(unquote(sql.slice(tokens.start, tokens.end))))?.kind === "virtual table") return true;
  }
  return false;
}
