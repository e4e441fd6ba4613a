// A replica's own tables. They are in the same file as the data, so the two always commit together.

import { SqlError } from "../../engine/errors.ts";
import { allRows, type Connection, firstRow, writeUnseen } from "../../engine/host.ts";
import { findTable, tablesOf } from "../../engine/schema.ts";
import type { Change, ChangeSet, Refused, ReplicaSchema } from "../../formats/sync/messages.ts";
import type { LocalPreview } from "./previews.ts";
import type { Undo } from "./recorded-rows.ts";
import { unknownFormat } from "./unknown-format.ts";

export interface LocalChange extends Change {
  /** False for the work of a trigger or a cascade, which is not pushed: the server does it for itself. */
  readonly isPushed: boolean;
}

export interface LocalTransaction extends ChangeSet {
  readonly nonce: string;
  readonly changes: readonly LocalChange[];
  /** Labels of the rows to which it gives a key, and of those that it changes or refers to. */
  readonly makes: readonly string[];
  readonly needs: readonly string[];
  readonly pulledAt: number;
  readonly pulledVersion: number;
  readonly previews: readonly LocalPreview[];
  /** Once the server has applied it: the places of the previews that did not come true. */
  readonly strayed?: readonly number[];
}

export interface Queued {
  readonly number: number;
  readonly transaction: LocalTransaction;
}

export interface StoredRefusal extends Queued, Pick<Refused, "code" | "message"> {}

type Field = "device" | "accepted" | "pulled_at" | "pulled_version" | "rowids" | "cursor" | "schema";

/** Of these tables and of the JSON in them. Every release keeps it in the column `format`. */
const FORMAT = 1;
const STATE = "_cf_quire_replica";
const QUEUE = "_cf_quire_queue";
const REFUSALS = "_cf_quire_refusals";
const CREATE_TABLES = `
  CREATE TABLE ${STATE} (
    format INTEGER NOT NULL, device TEXT NOT NULL, accepted INTEGER NOT NULL, pulled_at INTEGER NOT NULL,
    pulled_version INTEGER NOT NULL, rowids TEXT NOT NULL, cursor TEXT, schema TEXT
  );
  CREATE TABLE ${QUEUE} (number INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT NOT NULL, undo TEXT NOT NULL);
  CREATE TABLE ${REFUSALS} (number INTEGER PRIMARY KEY, body TEXT NOT NULL, code TEXT NOT NULL, message TEXT NOT NULL)`;

const NO_SCHEMA: ReplicaSchema = { objects: [], tables: [], newestId: 0, checksForeignKeys: true, claims: [] };

/** `crypto.randomUUID` is missing on pages that are not served securely. */
export function randomName(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export class Ledger {
  readonly #connection: Connection;
  #schemaText: unknown = null;
  #schema: ReplicaSchema = NO_SCHEMA;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Sets up an empty file. It refuses any other that is no replica, since a sync would replace its tables. */
  prepare(): void {
    const schema = this.#connection.schema();
    if (findTable(schema, STATE) === undefined) {
      if (tablesOf(schema).some(({ name }) => !name.startsWith("sqlite_"))) {
        throw new SqlError("the store holds a database that is not a replica; give an empty one", "SQLITE_CANTOPEN");
      }
      this.#connection.exec(CREATE_TABLES);
      allRows(this.#connection, `INSERT INTO ${STATE} VALUES (?, ?, 0, 0, 0, '[]', NULL, NULL)`, [
        FORMAT,
        randomName(),
      ]);
    } else if (this.#field("format") !== FORMAT) {
      throw unknownFormat(this.#field("format"), FORMAT);
    }
  }

  get device(): string {
    return this.#field("device") as string;
  }

  get cursor(): string | null {
    return this.#field("cursor") as string | null;
  }

  /** The server has applied the queued transactions up to this number. They stay until a pull brings their result. */
  get accepted(): number {
    return this.#field("accepted") as number;
  }

  get pulledAt(): number {
    return this.#field("pulled_at") as number;
  }

  get pulledVersion(): number {
    return this.#field("pulled_version") as number;
  }

  get schema(): ReplicaSchema {
    const text = this.#field("schema");
    if (text !== this.#schemaText) this.#schema = text === null ? NO_SCHEMA : JSON.parse(text as string);
    this.#schemaText = text;
    return this.#schema;
  }

  get rowids(): ReadonlyMap<string, number> {
    return new Map(JSON.parse(this.#field("rowids") as string));
  }

  get pending(): number {
    return firstRow(this.#connection, `SELECT count(*) FROM ${QUEUE} WHERE number > ?`, [this.accepted])?.[0] as number;
  }

  get newestNumber(): number {
    return firstRow(this.#connection, `SELECT ifnull(max(number), 0) FROM ${QUEUE}`)?.[0] as number;
  }

  set(field: Field, value: string | number): void {
    allRows(this.#connection, `UPDATE ${STATE} SET ${field} = ?`, [value]);
  }

  /** False once another process that has this file open has settled it. */
  isPending(number: number): boolean {
    const sql = `SELECT 1 FROM ${QUEUE} WHERE number = ? AND number > ?`;
    return firstRow(this.#connection, sql, [number, this.accepted]) !== undefined;
  }

  enqueue(transaction: LocalTransaction, undo: readonly Undo[]): void {
    const values = [JSON.stringify(transaction), JSON.stringify(undo)];
    writeUnseen(this.#connection, `INSERT INTO main.${QUEUE} VALUES (NULL, ?, ?)`, values);
  }

  /** Oldest first. Each is read when it is asked for, so the queue may change on the way. */
  *queuedAfter(after: number): Generator<Queued> {
    const sql = `SELECT number, body FROM ${QUEUE} WHERE number > ? ORDER BY number LIMIT 1`;
    for (let row = firstRow(this.#connection, sql, [after]); row; row = firstRow(this.#connection, sql, [row[0]])) {
      yield { number: row[0] as number, transaction: JSON.parse(row[1] as string) };
    }
  }

  /** What takes back the transactions after a number, in the order in which to do it. */
  *undoAfter(after: number): Generator<Undo> {
    const sql = `SELECT number, undo FROM ${QUEUE} WHERE number > ? AND number < ? ORDER BY number DESC LIMIT 1`;
    const before = (number: unknown): unknown[] | undefined => firstRow(this.#connection, sql, [after, Number(number)]);
    for (let row = before(Infinity); row; row = before(row[0])) yield* JSON.parse(row[1] as string).reverse();
  }

  rewrite(number: number, field: "body" | "undo", value: LocalTransaction | readonly Undo[]): void {
    allRows(this.#connection, `UPDATE ${QUEUE} SET ${field} = ? WHERE number = ?`, [JSON.stringify(value), number]);
  }

  dequeueUpTo(number: number): void {
    allRows(this.#connection, `DELETE FROM ${QUEUE} WHERE number <= ?`, [number]);
  }

  moveToRefusals({ number, code, message }: StoredRefusal): void {
    const copy = `INSERT INTO ${REFUSALS} SELECT number, body, ?, ? FROM ${QUEUE} WHERE number = ?`;
    allRows(this.#connection, copy, [code, message, number]);
    allRows(this.#connection, `DELETE FROM ${QUEUE} WHERE number = ?`, [number]);
  }

  refusals(): StoredRefusal[] {
    const rows = allRows(this.#connection, `SELECT number, body, code, message FROM ${REFUSALS} ORDER BY number`);
    return rows.map(([number, body, code, message]) => ({
      number: number as number,
      transaction: JSON.parse(body as string),
      code: code as string,
      message: message as string,
    }));
  }

  dismiss(number: number): void {
    allRows(this.#connection, `DELETE FROM ${REFUSALS} WHERE number = ?`, [number]);
  }

  #field(name: string): unknown {
    return firstRow(this.#connection, `SELECT ${name} FROM main.${STATE}`)?.[0];
  }
}
