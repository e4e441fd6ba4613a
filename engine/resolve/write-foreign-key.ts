import { SqlError } from "../errors.ts";
import { columnAt, quotedColumn } from "../schema/columns.ts";
import { findIn } from "../schema/lookup.ts";
import { type ForeignKey, type Index, type IndexColumn, ROWID, type Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { type ParsedStatement, parseStatement } from "../syntax/parse.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";
import { compare, not } from "./comparison.ts";
import type { CompileContext, NamedSchema } from "./context.ts";
import { columnOf, literal, tableSource } from "./source.ts";
import type { Expr, Select, Source } from "./tree.ts";
import { identityColumns, placeOf, selectFrom, tableTarget } from "./write-target.ts";
import type { RoutineBody } from "./write-tree.ts";
import { resolveTriggerBody } from "./write-trigger.ts";

/** A foreign key together with the unique key that it refers to. Its columns are paired in that key's order. */
export interface Link {
  readonly database: NamedSchema;
  readonly key: ForeignKey;
  readonly parent: Table;
  /** Absent when the parent key is the rowid. */
  readonly index: Index | undefined;
  readonly parentColumns: readonly number[];
  readonly childColumns: readonly number[];
}

export function mismatch({ child, parent }: ForeignKey): SqlError {
  return new SqlError(`foreign key mismatch - ${quoteName(child.name)} referencing ${quoteName(parent)}`);
}

export function parentExists(database: NamedSchema, key: ForeignKey): boolean {
  return findIn(database.schema, foldName(key.parent)) !== undefined;
}

/** Nothing if the parent is missing, or has no unique key on just those columns with their own collations. */
export function findLink(database: NamedSchema, key: ForeignKey): Link | undefined {
  const parent = findIn(database.schema, foldName(key.parent));
  if (parent?.kind !== "table") return undefined;
  const own = key.columns.map((column: number): number => placeOf(key.child, column));
  const names = key.parentColumns;
  if (own.length === 1 && parent.rowidColumn !== ROWID) {
    if (names === undefined || sameName(names[0], parent.columns[parent.rowidColumn].name)) {
      return { database, key, parent, index: undefined, parentColumns: [ROWID], childColumns: own };
    }
  }
  for (const index of parent.indexes) {
    if (!index.unique || index.where !== undefined || index.keyCount !== own.length) continue;
    if (names === undefined && index.origin !== "primary key") continue;
    const columns = index.columns.slice(0, index.keyCount);
    const pairs = columns.map((column: IndexColumn, at: number): number =>
      names ? nameAt(names, parent, column) : at,
    );
    if (pairs.includes(-1)) continue;
    const parentColumns = columns.map(({ column }: IndexColumn): number => placeOf(parent, column));
    return { database, key, parent, index, parentColumns, childColumns: pairs.map((at: number): number => own[at]) };
  }
  return undefined;
}

function nameAt(names: readonly string[], parent: Table, { column, collation }: IndexColumn): number {
  const definition = parent.columns[column === ROWID ? parent.rowidColumn : column];
  if (definition === undefined || !sameName(collation, definition.collation ?? "BINARY")) return -1;
  return names.findIndex((name: string): boolean => sameName(name, definition.name));
}

export function requireLink(database: NamedSchema, key: ForeignKey): Link {
  const link = findLink(database, key);
  if (link !== undefined) return link;
  throw parentExists(database, key) ? mismatch(key) : new SqlError(`no such table: ${database.name}.${key.parent}`);
}

/** One row for each child of `parentRow`. With `othersOnly`, a row that refers to itself is left out. */
export function childrenQuery(context: CompileContext, link: Link, parentRow: Source, othersOnly: boolean): Select {
  const { database, key, parentColumns, childColumns } = link;
  const source = tableSource(database, key.child);
  const where = parentColumns.map(
    (column: number, at: number): Expr =>
      compare(context, "=", columnOf(parentRow, column), columnOf(source, childColumns[at])),
  );
  if (othersOnly && link.parent === key.child) {
    const operands = identityColumns(tableTarget(database, key.child)).map(
      (column: number): Expr => compare(context, "IS", columnOf(parentRow, column), columnOf(source, column)),
    );
    where.push(not({ kind: "and", operands }));
  }
  return selectFrom(database, key.child, source, where, [literal(1)]);
}

/** The trigger that an action other than NO ACTION amounts to, with NULL wherever a default belongs. */
function actionSql({ key, parent, parentColumns, childColumns }: Link, event: "update" | "delete"): string {
  const action = event === "update" ? key.onUpdate : key.onDelete;
  const each = (separator: string, term: (from: string, to: string) => string): string =>
    parentColumns
      .map((column: number, at: number): string =>
        term(quotedColumn(key.child, childColumns[at]), quotedColumn(parent, column)),
      )
      .join(separator);
  const child = quoteName(key.child.name);
  const where = each(" AND ", (from: string, to: string): string => `old.${to} = child.${from}`);
  const changed = each(" OR ", (_: string, to: string): string => `old.${to} IS NOT new.${to}`);
  const set = each(
    ", ",
    (from: string, to: string): string => `${from} = ${action === "cascade" ? `new.${to}` : "NULL"}`,
  );
  let step = `UPDATE ${child} AS child SET ${set}`;
  if (action === "restrict") step = `SELECT RAISE(ABORT, 'FOREIGN KEY constraint failed') FROM ${child} AS child`;
  else if (action === "cascade" && event === "delete") step = `DELETE FROM ${child} AS child`;
  const when = event === "update" ? `WHEN ${changed}` : "";
  return `CREATE TRIGGER action AFTER ${event} ON parent ${when} BEGIN ${step} WHERE ${where}; END`;
}

export function resolveAction(context: CompileContext, link: Link, event: "update" | "delete"): RoutineBody {
  const { database, key, parent, childColumns } = link;
  const parsed = parseStatement(actionSql(link, event)) as ParsedStatement;
  const { when, steps } = parsed.statement as ast.CreateTrigger;
  let [step] = steps;
  if (step.kind === "update" && (event === "update" ? key.onUpdate : key.onDelete) === "set default") {
    const set = step.set.map(({ columns, value }: ast.Assignment, at: number): ast.Assignment => {
      const column = columnAt(key.child, childColumns[at]);
      return { columns, value: column.defaultValue?.expr ?? value };
    });
    step = { ...step, set };
  }
  return resolveTriggerBody(context, { event, when, steps: [step] }, tableTarget(database, parent), { home: database });
}
