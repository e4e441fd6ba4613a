// Outside a migration, a DROP TABLE that shows no sign of a rebuild does what SQLite's does, ON DELETE actions included.

import { findOrphans } from "../commands/schema/alter/orphans.ts";
import type { Connection } from "../connection/connection.ts";
import { firstRow } from "../connection/queries.ts";
import { SqlError } from "../errors.ts";
import { MAIN } from "../resolve/context.ts";
import { findTable, foreignKeysTo, tablesOf } from "../schema/lookup.ts";
import type { Schema, Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { lineageOf, type RebuildDraft } from "./draft.ts";
import { hasCopy } from "./lineage.ts";

/** A successor's name is the only sign when a rebuild comes one statement at a time. */
export function namedSuccessor(schema: Schema, name: string): Table | undefined {
  return findTable(schema, `__new_${name}`) ?? findTable(schema, `new_${name}`) ?? findTable(schema, `${name}_new`);
}

export function seemsPartOfRebuild(connection: Connection, draft: RebuildDraft, table: Table): boolean {
  if (namedSuccessor(connection.schema(), table.name) !== undefined) return true;
  const { holds, formerName } = lineageOf(draft, MAIN, table);
  if (formerName !== undefined && findTable(connection.schema(), formerName) !== undefined) return true;
  return hasCopy(draft, connection.environment(), holds, table);
}

/** Notes the children whose rows the drop of this table is about to delete or change. */
export function withCascades(connection: Connection, draft: RebuildDraft, table: Table): RebuildDraft {
  const database = connection.environment().databases[MAIN];
  const reached = foreignKeysTo(database.schema, table).filter((key) => {
    if (key.child === table || key.onDelete === "no action" || key.onDelete === "restrict") return false;
    // With no parent at all, every row that refers to one is an orphan.
    return findOrphans((sql) => firstRow(connection, sql), database, { ...key, parent: "\0" }) !== undefined;
  });
  const cascades = reached.map(({ child }) => ({
    parent: foldName(table.name),
    child: lineageOf(draft, MAIN, child).holds,
  }));
  return { ...draft, cascades: [...draft.cascades, ...cascades] };
}

/** A name that comes back shows that the drop was part of a rebuild after all. */
export function verifyCascades(connection: Connection, draft: RebuildDraft): void {
  const schema = connection.schema();
  for (const cascade of draft.cascades) {
    const parent = findTable(schema, cascade.parent);
    const child = tablesOf(schema).find((table) => lineageOf(draft, MAIN, table).holds === cascade.child);
    if (parent === undefined || child === undefined) continue;
    throw new SqlError(
      `FOREIGN KEY constraint failed. Table "${parent.name}" is dropped and created again, and the drop deletes or changes ` +
        `rows of "${child.name}". To keep them, start with PRAGMA foreign_keys = OFF. To let them go, delete the rows of "${parent.name}" first.`,
      "SQLITE_CONSTRAINT_FOREIGNKEY",
    );
  }
}
