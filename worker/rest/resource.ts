import type { Relation, Schema } from "../../engine/catalog/objects.ts";
import type { Connection } from "../../engine/connection/connection.ts";
import { MAIN } from "../../engine/resolve/context.ts";
import { foldName, quoteName } from "../../engine/syntax/quote.ts";
import { affinityOfType } from "../../engine/values/convert.ts";
import type { Affinity } from "../../engine/values/value.ts";
import { HttpError } from "../http/errors.ts";

export interface ResourceColumn {
  readonly name: string;
  /** The name, quoted. */
  readonly sql: string;
  readonly affinity: Affinity;
  /** A table's TEXT column holds no numbers. A view's may, whatever its type. */
  readonly holdsNoNumbers: boolean;
}

/** A table or a view, as REST sees it. */
export class Resource {
  readonly name: string;
  readonly columns: readonly ResourceColumn[];
  readonly #byName: ReadonlyMap<string, ResourceColumn>;

  constructor(name: string, columns: readonly ResourceColumn[]) {
    this.name = name;
    this.columns = columns;
    this.#byName = new Map(columns.map((column) => [foldName(column.name), column]));
  }

  column(name: string): ResourceColumn {
    const column = this.#byName.get(foldName(name));
    if (column) return column;
    const hint = `Its columns are ${this.columns.map((known) => known.name).join(", ")}.`;
    throw new HttpError(400, "42703", `"${this.name}" has no column "${name}".`, { hint });
  }
}

const described: WeakMap<Schema, Map<Relation, Resource>> = new WeakMap();

export function findResource(connection: Connection, name: string): Resource {
  const schema = connection.databaseAt(MAIN).schema();
  const relation = schema.relations.get(foldName(name));
  if (!relation) throw new HttpError(404, "PGRST205", `There is no table or view named "${name}".`);
  const resources = described.get(schema) ?? new Map<Relation, Resource>();
  const resource = resources.get(relation) ?? new Resource(relation.name, columnsOf(connection, relation));
  described.set(schema, resources.set(relation, resource));
  return resource;
}

function columnsOf(connection: Connection, relation: Relation): ResourceColumn[] {
  if (relation.kind === "table") {
    return relation.columns.map(({ name, affinity }) => ({
      name,
      sql: quoteName(name),
      affinity,
      holdsNoNumbers: affinity === "text",
    }));
  }
  return connection.prepare(`SELECT * FROM ${quoteName(relation.name)}`).columns.map(({ name, origin }) => ({
    name,
    sql: quoteName(name),
    affinity: affinityOfType(origin?.declaredType ?? ""),
    holdsNoNumbers: false,
  }));
}
