import { createTree, SCHEMA_ROOT } from "../../btree/tree.ts";
import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Pager } from "../../pager/pager.ts";
import { type NamedSchema, TEMP } from "../../resolve/context.ts";
import { appendRow, editRows, type RowEdit } from "../../schema/direct-rows.ts";
import { fileFacts } from "../../schema/load.ts";
import { findTable } from "../../schema/lookup.ts";
import type { Index, Relation, Table } from "../../schema/objects.ts";
import { OWN_TABLE } from "../../schema/own-objects.ts";
import { SchemaBuilder } from "../../schema/schema-builder.ts";
import { type SchemaRow, toSchemaRow, toValues } from "../../schema/schema-table.ts";
import type { PageNumber } from "../../store/page-store.ts";
import type { Value } from "../../values/value.ts";

export const SEQUENCE_TABLE = "sqlite_sequence";

/** One command's changes to one database, made to `sqlite_schema` and to the schema in memory alike. */
export class SchemaEdit {
  readonly pager: Pager;
  readonly builder: SchemaBuilder;
  private readonly host: SchemaHost;
  private readonly database: number;
  private readonly ownTable: Relation | undefined;

  constructor(host: SchemaHost, { index, schema }: NamedSchema) {
    this.host = host;
    this.database = index;
    this.ownTable = schema.relations.get(OWN_TABLE);
    this.pager = host.session.writablePager(index);
    // A TEMP file that was just opened has not read its schema. Were it read mid-edit, it would pass for committed.
    host.context();
    // The rows added here are sound, and their trees lie beyond the present end of the file.
    const facts = { ...fileFacts(this.pager, { temporary: index === TEMP }), pageCount: Infinity };
    charge((schema.relations.size + schema.indexes.size) * STEPS.copiedObject);
    this.builder = new SchemaBuilder(schema, facts);
  }

  add(row: SchemaRow): void {
    appendRow(this.pager, SCHEMA_ROOT, toValues(row));
    this.builder.add(row);
  }

  /** Makes the trees and the rows of a table and of its automatic indexes. */
  addTable(name: string, sql: string, withoutRowid: boolean = false): Table {
    return this.addTableAt(createTree(this.pager, withoutRowid ? "index" : "table"), name, sql);
  }

  /** For a table whose own tree is already there. */
  addTableAt(root: PageNumber, name: string, sql: string): Table {
    this.add({ type: "table", name, tableName: name, root, sql });
    const { indexes, clusteredIndex, columns } = this.table(name);
    if (columns.length > this.host.session.limits.columns) throw new SqlError(`too many columns on ${name}`);
    for (const index of indexes.toSorted(byNumber)) {
      if (index === clusteredIndex) continue;
      const indexRoot = createTree(this.pager, "index");
      this.add({ type: "index", name: index.name, tableName: name, root: indexRoot, sql: undefined });
    }
    return this.table(name);
  }

  ensureSequenceTable(): void {
    if (!this.findTable(SEQUENCE_TABLE)) this.addTable(SEQUENCE_TABLE, `CREATE TABLE ${SEQUENCE_TABLE}(name,seq)`);
  }

  findTable(name: string): Table | undefined {
    return findTable(this.builder.schema, name);
  }

  /** Deletes rows only. The caller takes their objects out of `builder`. */
  deleteRows(matches: (row: SchemaRow) => boolean): void {
    editRows(this.pager, SCHEMA_ROOT, (values: readonly Value[]): null | undefined =>
      matches(toSchemaRow(values)) ? null : undefined,
    );
  }

  /** Edits one of the engine's own tables, if the database has it. */
  editTable(name: string, edit: RowEdit): void {
    const table = this.findTable(name);
    if (table !== undefined && table.clusteredIndex === undefined) editRows(this.pager, table.root, edit);
  }

  /** Ends the edit, and returns the database as it now is. */
  publish(): NamedSchema {
    if (this.builder.schema.relations.get(OWN_TABLE) !== this.ownTable) this.builder.loadOwnObjects(this.pager);
    advanceCookie(this.pager);
    this.host.schemaChanged(this.database, this.builder.schema);
    return this.host.context().databases[this.database];
  }

  private table(name: string): Table {
    const table = this.findTable(name);
    if (table === undefined) throw new SqlError(`no such table: ${name}`);
    return table;
  }
}

/** Tells every other reader of the file, SQLite among them, to load the schema again. */
export function advanceCookie(pager: Pager): void {
  pager.setHeader("schemaCookie", pager.header("schemaCookie") + 1);
}

/** The names differ only in the number at their end. */
function byNumber(left: Index, right: Index): number {
  return left.name.length - right.name.length || (left.name < right.name ? -1 : 1);
}
