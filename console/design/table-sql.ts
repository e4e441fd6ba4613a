// The migration that makes a table what its form shows.
import { quoteNameIfNeeded as quoted, sameName } from "../../engine/sql-text.ts";
import type { Attachment } from "../schema/load-schema.ts";
import { indexReads } from "./index-sql.ts";
import type { ColumnDraft, Reference, StoredColumn, StoredTable, TableDraft } from "./table-draft.ts";

/** What DEFAULT takes without parentheses. */
const LITERAL = /^(?:-?\d+(?:\.\d+)?|x?'(?:[^']|'')*'|null|true|false|current_(?:date|time|timestamp))$/i;

type Kept = readonly [old: StoredColumn, now: ColumnDraft];

export function createTableSql({ name, columns, isStrict, isWithoutRowid }: TableDraft): string {
  const keys = columns.filter(({ isKey }) => isKey);
  const lines = columns.map((column) =>
    definition(column, column.isKey && keys.length === 1 && "PRIMARY KEY", column.isUnique && "UNIQUE"),
  );
  if (keys.length > 1) lines.push(`PRIMARY KEY (${namesOf(keys)})`);
  const options = [isStrict && "STRICT", isWithoutRowid && "WITHOUT ROWID"].filter(Boolean).join(", ");
  return `CREATE TABLE ${quoted(name)} (\n  ${lines.join(",\n  ")}\n)${options && ` ${options}`};`;
}

/** Empty if nothing has changed. Constraints are dropped first, since their implied names hold the old columns' names. */
export function alterTableSql(stored: StoredTable, draft: TableDraft, attachments: readonly Attachment[]): string {
  const kept = stored.columns.flatMap((old) =>
    draft.columns.filter(({ id }) => id === old.id).map((now): Kept => [old, now]),
  );
  const dropped = stored.columns.filter((old) => !kept.some(([other]) => other === old));
  const added = draft.columns.filter((now) => !kept.some(([, other]) => other === now));
  const keys = draft.columns.filter(({ isKey }) => isKey);
  const hasNewKey =
    `${keys.map(({ id }) => id)}` !== `${stored.columns.filter(({ isKey }) => isKey).map(({ id }) => id)}`;
  const stale = [
    hasNewKey ? stored.keyName : undefined,
    ...dropped.flatMap(({ uniqueName, referenceName }) => [uniqueName, referenceName]),
    ...kept.flatMap(([old, now]) => [
      now.isUnique ? undefined : old.uniqueName,
      hasNewReference([old, now]) ? old.referenceName : undefined,
    ]),
  ];
  const actions = [
    ...stale.flatMap((name) => (name === undefined ? [] : `DROP CONSTRAINT ${quoted(name)}`)),
    ...dropped.map(({ name }) => `DROP COLUMN ${quoted(name)}`),
    ...renames(kept),
    ...added.map((column) => `ADD COLUMN ${definition(column)}`),
    ...added.filter(({ isUnique }) => isUnique).map(({ name }) => `ADD UNIQUE (${quoted(name)})`),
    ...kept.flatMap(columnChanges),
    ...(hasNewKey && keys.length > 0 ? [`ADD PRIMARY KEY (${namesOf(keys)})`] : []),
    ...(draft.name === stored.name ? [] : [`RENAME TO ${quoted(draft.name)}`]),
  ];
  const indexes = attachments.filter(
    (each) => each.kind === "index" && dropped.some(({ name }) => indexReads(each, name)),
  );
  const drops = indexes.map(({ name }) => `DROP INDEX ${quoted(name)};`);
  return [...drops, ...actions.map((action) => `ALTER TABLE ${quoted(stored.name)} ${action};`)].join("\n");
}

/** A name that another column still has, as in a swap, is reached by way of a spare one. */
function renames(kept: readonly Kept[]): string[] {
  const rename = (from: string, to: string): string => `RENAME COLUMN ${quoted(from)} TO ${quoted(to)}`;
  const first: string[] = [];
  const second: string[] = [];
  for (const [old, now] of kept.filter(([old, now]) => old.name !== now.name)) {
    const isTaken = kept.some(([other]) => other !== old && sameName(other.name, now.name));
    const spare = `${now.name}_renamed_${old.id}`;
    first.push(rename(old.name, isTaken ? spare : now.name));
    if (isTaken) second.push(rename(spare, now.name));
  }
  return [...first, ...second];
}

function columnChanges([old, now]: Kept): string[] {
  const name = quoted(now.name);
  const [type, defaultSql] = [now.type.trim(), now.defaultSql.trim()];
  return [
    // TYPE needs a name, and BLOB converts as little as no type does.
    type !== old.type.trim() && `ALTER COLUMN ${name} TYPE ${type || "BLOB"}`,
    defaultSql !== old.defaultSql.trim() &&
      `ALTER COLUMN ${name} ${defaultSql ? `SET ${defaultClause(defaultSql)}` : "DROP DEFAULT"}`,
    now.isNotNull !== old.isNotNull && `ALTER COLUMN ${name} ${now.isNotNull ? "SET" : "DROP"} NOT NULL`,
    now.isUnique && !old.isUnique && `ADD UNIQUE (${name})`,
    now.reference && hasNewReference([old, now]) && `ADD FOREIGN KEY (${name}) ${referenceClause(now.reference)}`,
  ].filter((action) => typeof action === "string");
}

function hasNewReference(pair: Kept): boolean {
  const [old, now] = pair.map(({ reference }) => reference && referenceClause(reference));
  return old !== now;
}

function definition(
  { name, type, isNotNull, defaultSql, reference }: ColumnDraft,
  ...keys: (string | false)[]
): string {
  const rules = [isNotNull && "NOT NULL", defaultSql.trim() && defaultClause(defaultSql.trim())];
  return [quoted(name), type.trim(), ...keys, ...rules, reference && referenceClause(reference)]
    .filter(Boolean)
    .join(" ");
}

function defaultClause(expression: string): string {
  return `DEFAULT ${LITERAL.test(expression) ? expression : `(${expression})`}`;
}

function referenceClause({ table, column, onDelete, onUpdate, isDeferred }: Reference): string {
  return [
    `REFERENCES ${quoted(table)}${column === undefined ? "" : ` (${quoted(column)})`}`,
    onDelete !== "no action" && `ON DELETE ${onDelete.toUpperCase()}`,
    onUpdate !== "no action" && `ON UPDATE ${onUpdate.toUpperCase()}`,
    isDeferred && "DEFERRABLE INITIALLY DEFERRED",
  ]
    .filter(Boolean)
    .join(" ");
}

function namesOf(columns: readonly ColumnDraft[]): string {
  return columns.map(({ name }) => quoted(name)).join(", ");
}
