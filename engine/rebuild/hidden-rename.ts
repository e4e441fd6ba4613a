// drizzle-kit writes a rename during a rebuild just as it writes a drop and an addition. Neither may fail, and the one
// must lose nothing, so the script runs as written and the values that it leaves behind go to a table of their own.

import { qualifiedName } from "../commands/schema/queries.ts";
import { firstRow } from "../connection/queries.ts";
import { SqlError } from "../errors.ts";
import { rowidName } from "../schema/columns.ts";
import type { Column, Table } from "../schema/objects.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";
import { type Copy, cannotBeCopied, columnsIn } from "./copy.ts";
import { withWarnings } from "./draft.ts";
import type { Tracker } from "./tracker.ts";

/** drizzle-kit and sync pass over tables with this prefix, and only an owner can read them. */
export const DROPPED_PREFIX: string = "_cf_quire_dropped_";

export interface HiddenRename {
  readonly source: Copy["source"];
  readonly added: readonly Column[];
  readonly left: readonly Column[];
  /** One of `added` that cannot do without values. */
  readonly required: Column | undefined;
}

export function hiddenRenameIn({ script }: Tracker, copy: Copy): HiddenRename | undefined {
  const { target, source, pairs } = copy;
  if (script?.knowsRenames || !sameName(target.relation.name, `__new_${source.relation.name}`)) return undefined;
  const added = pairs.flatMap((pair) =>
    pair.column && !pair.column.generated && cannotBeCopied(copy, pair) ? [pair.column] : [],
  );
  const read = pairs.flatMap(({ value }) => columnsIn(value.expr));
  const left = source.relation.columns.filter(({ key, generated }) => !generated && !read.includes(key));
  if (added.length === 0 || left.length === 0) return undefined;
  const rowidColumn = target.relation.columns[target.relation.rowidColumn];
  const required = added.find((column) => column.notNull && !column.defaultValue && column !== rowidColumn);
  return { source, added, left, required };
}

/** Comes before the copy. */
export function keepDroppedValues(tracker: Tracker, { source, added, left, required }: HiddenRename): void {
  const { connection } = tracker;
  const table = qualifiedName(source.database, source.relation);
  const filled = left.filter(({ name }) =>
    firstRow(connection, `SELECT 1 FROM ${table} WHERE ${quoteName(name)} NOTNULL`),
  );
  if (filled.length === 0) return;
  const old = quoteName(source.relation.name);
  if (required) throw needsValues(old, filled[0], required);
  const { relations } = connection.schema();
  let name = DROPPED_PREFIX + source.relation.name;
  for (let count = 2; relations.has(foldName(name)); count++)
    name = `${DROPPED_PREFIX}${source.relation.name}_${count}`;
  connection.exec(
    `CREATE TABLE main.${quoteName(name)} AS SELECT ${keptColumns(source.relation, filled)} FROM ${table}`,
  );
  const warning =
    `The rebuild of ${old} drops ${listOf(filled)} and adds ${listOf(added)}, which may be a rename. The old values ` +
    `are kept in the table ${quoteName(name)}. Copy them over if it is one, and then drop that table.`;
  tracker.draft = withWarnings(tracker.draft, [warning]);
}

/** The values, after whatever finds their rows again. That is all the other columns, if the key itself goes. */
function keptColumns(table: Table, filled: readonly Column[]): string {
  const key = table.columns.filter(({ primaryKeyPosition }) => primaryKeyPosition > 0);
  const rowid = key.length === 0 ? rowidName(table) : undefined;
  if (rowid !== undefined) return `${rowid} AS ${rowid}, ${listOf(filled)}`;
  return key.length === 0 || key.some((column) => filled.includes(column)) ? "*" : listOf([...key, ...filled]);
}

function listOf(columns: readonly Column[]): string {
  return columns.map(({ name }) => quoteName(name)).join(", ");
}

function needsValues(table: string, left: Column, added: Column): SqlError {
  const [from, to] = [quoteName(left.name), quoteName(added.name)];
  return new SqlError(
    `The rebuild of ${table} drops ${from} and adds ${to}, which is NOT NULL and has no default. If that is a rename, ` +
      `first run ALTER TABLE ${table} RENAME COLUMN ${from} TO ${to}. If not, give ${to} a default.`,
    "SQLITE_CONSTRAINT_NOTNULL",
  );
}
