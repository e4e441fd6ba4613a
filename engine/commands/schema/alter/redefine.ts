// The new text of a table for each ALTER TABLE that rebuilds it. Whatever the change is not about stays as written.

import { SqlError } from "../../../errors.ts";
import type { Work } from "../../../pause.ts";
import { type Constraint, impliedName, ownName } from "../../../schema/constraint-names.ts";
import type * as ast from "../../../syntax/ast.ts";
import { sameName } from "../../../syntax/quote.ts";
import type { Alteration } from "./alteration.ts";
import { withConstraint, withoutSpan } from "./constraint-text.ts";
import { rebuildTablePaced } from "./rebuild.ts";
import { constraintsOf, parseTable } from "./stored-syntax.ts";

type Action<Kind> = Extract<ast.AlterAction, { readonly kind: Kind }>;

/** libSQL's form replaces a whole definition, but drizzle-kit never repeats these, and no change to them is meant. */
const KEPT_UNLESS_RESTATED: readonly Constraint["kind"][] = ["primaryKey", "unique", "check", "collate", "generated"];

export function* setTypePaced(
  alteration: Alteration,
  position: number,
  { type, collation, using }: Action<"setType">,
): Work {
  const { sql: old, columns } = alteration.table;
  if (using && columns[position].generated) {
    throw new SqlError(`cannot use USING on generated column "${columns[position].name}"`);
  }
  const { name, typeSpan } = parseTable(old).columns[position];
  const rest = old.slice(typeSpan.end);
  const sql = `${old.slice(0, name.end)} ${type}${/^[\s,)]/.test(rest) ? "" : " "}${rest}`;
  const collated = collation === undefined ? sql : replaced(sql, position, "collate", `COLLATE ${collation}`);
  yield* rebuildTablePaced(alteration, collated, using && { position, ...using });
}

/** The rows are rewritten, since those from before an ADD COLUMN read their value from the default. */
export function* setDefaultPaced(alteration: Alteration, position: number, text: string | undefined): Work {
  yield* rebuildTablePaced(alteration, replaced(alteration.table.sql, position, "default", text && `DEFAULT ${text}`));
}

function replaced(old: string, position: number, kind: Constraint["kind"], text: string | undefined): string {
  const { constraints, end } = parseTable(old).columns[position];
  const constraint = constraints.find((each) => each.kind === kind);
  if (constraint !== undefined) return replaced(withoutSpan(old, constraint), position, kind, text);
  return text === undefined ? old : `${old.slice(0, end)} ${text}${old.slice(end)}`;
}

export function* redefineColumnPaced(
  alteration: Alteration,
  position: number,
  { definition, text }: Action<"redefineColumn">,
): Work {
  const { sql } = alteration.table;
  const { name, constraints, end } = parseTable(sql).columns[position];
  if (!sameName(definition.name.text, name.text)) {
    throw new SqlError(`ALTER COLUMN cannot rename "${name.text}": use RENAME COLUMN`);
  }
  const kept = constraints
    .filter(
      ({ kind }) => KEPT_UNLESS_RESTATED.includes(kind) && !definition.constraints.some((each) => each.kind === kind),
    )
    .map((constraint) => ` ${sql.slice(constraint.start, constraint.end)}`);
  yield* rebuildTablePaced(
    alteration,
    `${sql.slice(0, name.end)}${text && ` ${text}`}${kept.join("")}${sql.slice(end)}`,
  );
}

export function* addKeyPaced(alteration: Alteration, name: ast.Name | undefined, text: string): Work {
  yield* rebuildTablePaced(alteration, withConstraint(alteration.table.sql, name?.text, text));
}

/** Drops a UNIQUE, PRIMARY KEY or FOREIGN KEY by name, or any constraint without one by its implied name. */
export function* dropKeyPaced(alteration: Alteration, name: string): Work {
  const { sql } = alteration.table;
  const node = parseTable(sql);
  const all = constraintsOf(node);
  const constraint =
    all.find((each) => sameName(ownName(each) ?? "\0", name)) ??
    all.find((each) => ownName(each) === undefined && sameName(impliedName(node, each) ?? "\0", name));
  if (constraint === undefined) throw new SqlError(`no such constraint: ${name}`);
  if (constraint.kind === "null") throw new SqlError(`constraint may not be dropped: ${name}`);
  yield* rebuildTablePaced(alteration, withoutSpan(sql, constraint));
}
