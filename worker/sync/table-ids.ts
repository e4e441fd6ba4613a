// Each table and column has an id that stays through renames and rebuilds. This file works the ids out.

import { sha256 } from "../../engine/bytes.ts";
import { findTable, type Move, type Moves, ordinaryTablesOf, type Schema, type Table } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { type Layout, layoutOf } from "../../formats/sync/layout.ts";
import type { Named, TableShape } from "../../formats/sync/messages.ts";

/** The ids of one schema's tables and columns. */
export interface TableIds {
  /** Of the schema. */
  readonly digest: string;
  readonly newestId: number;
  readonly tables: readonly TableShape[];
}

/**
 * What one statement or rebuild did to the tables. It names only those that changed and holds no schema, since a
 * transaction may take thousands of steps on thousands of tables.
 */
export interface SchemaStep {
  /** The folded names that the changed tables had. */
  readonly left: readonly string[];
  readonly arrived: readonly { readonly name: string; readonly layout: Layout; readonly move: Move | undefined }[];
}

/** Ids start from the clock, so that those of a database are newer than those of a deleted one of its name. */
const IDS_PER_MILLISECOND = 1000;

const digests: WeakMap<Schema, string> = new WeakMap();

export function noIds(): TableIds {
  return { digest: "", newestId: Date.now() * IDS_PER_MILLISECOND, tables: [] };
}

export function stepBetween(before: Schema, after: Schema, moves: Moves): SchemaStep {
  const stayed = new Set<Table>();
  const arrived = ordinaryTablesOf(after).flatMap((table): SchemaStep["arrived"] => {
    const { name, sql } = table;
    const [old, move] = [findTable(before, name), moves.get(foldName(name))];
    if (old !== undefined && old.sql === sql && move !== undefined && staysInPlace(table, move)) {
      stayed.add(old);
      return [];
    }
    const layout = layoutOf(table);
    return layout === undefined ? [] : [{ name, layout, move }];
  });
  return {
    left: ordinaryTablesOf(before).flatMap((table) => (stayed.has(table) ? [] : foldName(table.name))),
    arrived,
  };
}

/** Follows the steps from `old`. Whatever still parts the result from `schema` is matched by its name. */
export function idsAfter(old: TableIds, steps: readonly SchemaStep[], schema: Schema): TableIds {
  let { newestId } = old;
  const shapes = byFoldedName(old.tables);

  function shapeOf(name: string, { names, key }: Layout, origin: TableShape | undefined, move?: Move): TableShape {
    const unclaimed = byFoldedName(origin?.columns ?? []);
    const columns = names.map((column): Named => {
      const oldName = (move ? move.columns.get(foldName(column)) : foldName(column)) as string;
      const id = unclaimed.get(oldName)?.id ?? ++newestId;
      unclaimed.delete(oldName);
      return { id, name: column };
    });
    return { id: origin?.id ?? ++newestId, name, columns, key };
  }

  for (const { left, arrived } of steps) {
    const made = arrived.map(({ name, layout, move }) => shapeOf(name, layout, move && shapes.get(move.from), move));
    for (const name of left) shapes.delete(name);
    for (const shape of made) shapes.set(foldName(shape.name), shape);
  }
  const tables = ordinaryTablesOf(schema).flatMap((table) => {
    const layout = layoutOf(table);
    return layout === undefined ? [] : shapeOf(table.name, layout, shapes.get(foldName(table.name)));
  });
  return { digest: digestOf(schema), newestId, tables };
}

export function digestOf(schema: Schema): string {
  let digest = digests.get(schema);
  if (digest === undefined) {
    const objects = [...schema.relations.values(), ...schema.indexes.values(), ...schema.triggers.values()];
    digest = sha256(JSON.stringify(objects.map(({ sql }) => sql ?? "").sort()));
    digests.set(schema, digest);
  }
  return digest;
}

function staysInPlace({ name, columns }: Table, move: Move): boolean {
  return move.from === foldName(name) && columns.every(({ key }) => move.columns.get(key) === key);
}

function byFoldedName<Item extends Named>(items: readonly Item[]): Map<string, Item> {
  return new Map(items.map((item) => [foldName(item.name), item]));
}
