// The OpenAPI document of one database: the tables and views that its caller may use, as they are now.
import { sameName } from "../../engine/sql-text.ts";
import type { Caller } from "../access/caller.ts";
import { RESERVED_KEYS } from "../rest/request/query-string.ts";
import type { Resource, ResourceColumn } from "../rest/schema/resource.ts";
import { VisibleSchema } from "../rest/schema/visible-schema.ts";
import type { OpenApiHost } from "./host.ts";
import {
  BOOLEAN,
  INTEGER,
  openApiDocument,
  orNull,
  type Part,
  parameter,
  reference,
  TEXT,
} from "./operations/parts.ts";
import { REST_PARAMETERS, type RestMethod, type RestSubject, restOperation } from "./operations/rest.ts";

const TRIGGER_METHODS = { insert: "post", update: "patch", delete: "delete" } as const;

export function answerTenantDocument(tenant: OpenApiHost, caller: Caller, database: string): Response {
  return tenant.withConnection(caller, (connection) => {
    const schema = new VisibleSchema(connection);
    const paths: Record<string, Part> = {};
    const schemas = new Map<string, Part>();
    for (const resource of schema.resources()) {
      const id = freeName(resource.name, schemas);
      schemas.set(id, rowSchema(resource));
      const subject = describe(resource, id);
      const operations = methodsOf(schema, resource).map((method) => [method, restOperation(method, subject)]);
      paths[`/db/${database}/rest/${encodeURIComponent(resource.name)}`] = Object.fromEntries(operations);
    }
    const info = {
      title: database,
      version: `${tenant.facts().version}`,
      description: "The tables and views of one QuireDB database, in PostgREST's dialect.",
    };
    const components = { schemas: Object.fromEntries(schemas), parameters: REST_PARAMETERS };
    const document = openApiDocument(info, paths, components);
    return Response.json(caller.level === "public" ? { ...document, security: [] } : document);
  });
}

/** A component's name has few characters to choose from, so two tables may want the same. */
function freeName(name: string, taken: ReadonlyMap<string, unknown>): string {
  const stem = name.replace(/[^\w.-]/g, "_") || "_";
  let free = stem;
  for (let number = 2; taken.has(free) || free === "Error"; number++) free = `${stem}_${number}`;
  return free;
}

/** A view can be written only through its triggers. */
function methodsOf({ mayWrite, schema }: VisibleSchema, resource: Resource): RestMethod[] {
  const reads: RestMethod[] = ["get", "head"];
  if (!mayWrite) return reads;
  if (resource.table)
    return [...reads, "post", ...(resource.primaryKey.length > 0 ? ["put" as const] : []), "patch", "delete"];
  const triggers = [...schema.triggers.values()].filter(({ tableName }) => sameName(tableName, resource.name));
  return [...reads, ...triggers.map(({ definition }) => TRIGGER_METHODS[definition.event])];
}

function describe(resource: Resource, id: string): RestSubject {
  const filters = resource.columns.map(({ name }) =>
    parameter("query", RESERVED_KEYS.has(name) ? `"${name}"` : name, "A filter, as in eq.5 or in.(1,2)."),
  );
  // `select` chooses the members of an answer, so no column is required of one either.
  const row = reference("schemas", id);
  return { name: resource.name, id: `_${id}`, row, filters };
}

function rowSchema(resource: Resource): Part {
  const properties = resource.columns.map((column) => [column.name, columnSchema(resource, column)]);
  return { type: "object", title: resource.name, properties: Object.fromEntries(properties) };
}

function columnSchema({ table, columns }: Resource, column: ResourceColumn): Part {
  const own = table && column.source?.column;
  const isNeverNull = own && (own.notNull || columns[table.rowidColumn] === column);
  const facts = [
    column.declaredType,
    own?.primaryKeyPosition && "PRIMARY KEY",
    own?.defaultValue && `DEFAULT ${own.defaultValue.text}`,
  ];
  const description = facts.filter(Boolean).join(" ");
  const type = typeSchema(column);
  return {
    ...(isNeverNull ? type : orNull(type)),
    ...(description && { description }),
    ...(own?.generated && { readOnly: true }),
  };
}

/** No type where a column may well hold several: SQLite gives DATE the affinity of a number, and it holds text. */
function typeSchema({ type, affinity, declaredType }: ResourceColumn): Part {
  if (type !== "plain") return type === "boolean" ? BOOLEAN : {};
  if (affinity === "integer") return { ...INTEGER, format: "int64" };
  if (affinity === "real" || /numeric|decimal/i.test(declaredType)) return { type: "number" };
  return affinity === "text" || /blob/i.test(declaredType) ? TEXT : {};
}
