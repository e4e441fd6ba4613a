// The OpenAPI document of one database: the tables, views and functions that its caller may use, as they are now.
import { SqlError } from "../../engine/errors.ts";
import { type Connection, callableFunctions, FunctionCall } from "../../engine/host.ts";
import { isAny } from "../../engine/rules.ts";
import { contentOf, findIn, isSearchPart, ownerOfShadow, type StoredFunction, shadowsOf } from "../../engine/schema.ts";
import { type FunctionParameter, sameName } from "../../engine/sql-text.ts";
import type { Caller } from "../access/caller.ts";
import { RESERVED_KEYS } from "../rest/request/query-string.ts";
import { isList, parameterColumn } from "../rest/rpc/arguments.ts";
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
import { callOperation, REST_PARAMETERS, type RestMethod, type RestSubject, restOperation } from "./operations/rest.ts";

const TRIGGER_METHODS = { insert: "post", update: "patch", delete: "delete" } as const;
const NEEDED_PRIVILEGES = {
  get: ["select"],
  head: ["select"],
  post: ["insert"],
  put: ["select", "insert", "update"],
  patch: ["update"],
  delete: ["delete"],
} as const;

export function answerTenantDocument(tenant: OpenApiHost, caller: Caller, database: string): Response {
  return tenant.withConnection(caller, (connection) => {
    const schema = new VisibleSchema(connection);
    const paths: Record<string, Part> = {};
    const schemas = new Map<string, Part>();
    for (const resource of schema.resources()) {
      if (isSearchPart(resource.name) || ownerOfShadow(schema.schema, resource.name)) continue;
      const id = freeName(resource.name, schemas);
      schemas.set(id, rowSchema(resource));
      const subject = describe(resource, id);
      const operations = methodsOf(schema, resource).map((method) => [method, restOperation(method, subject)]);
      paths[`/db/${database}/rest/${encodeURIComponent(resource.name)}`] = Object.fromEntries(operations);
    }
    for (const stored of callableFunctions(connection)) {
      const result = resultOf(connection, schema, stored);
      if (result === undefined) continue;
      const id = freeName(`rpc_${stored.name}`, schemas);
      schemas.set(id, rowSchema(result));
      paths[`/db/${database}/rest/rpc/${encodeURIComponent(stored.name)}`] = callOperations(
        stored,
        describe(result, id),
      );
    }
    const info = {
      title: database,
      version: `${tenant.facts().version}`,
      description: "The tables, views and functions of one QuireDB database, in PostgREST's dialect.",
    };
    const components = { schemas: Object.fromEntries(schemas), parameters: REST_PARAMETERS };
    const document = openApiDocument(info, paths, components);
    return Response.json(caller.level === "public" ? { ...document, security: [] } : document);
  });
}

/** Nothing if the caller could not run the function, as when one of its tables is gone or is not the caller's. */
function resultOf(connection: Connection, schema: VisibleSchema, stored: StoredFunction): Resource | undefined {
  try {
    return schema.resultOf(stored, new FunctionCall(connection, stored).columns);
  } catch (error) {
    if (error instanceof SqlError && error.code !== "SQLITE_INTERRUPT") return undefined;
    throw error;
  }
}

function callOperations({ definition: { parameters }, writes }: StoredFunction, subject: RestSubject): Part {
  const required = parameters.flatMap(({ name, defaultValue }) => (defaultValue ? [] : name.text));
  const properties = Object.fromEntries(parameters.map((each) => [each.name.text, orNull(parameterSchema(each))]));
  const body = { type: "object", properties, additionalProperties: false, ...(required.length > 0 && { required }) };
  const queryArguments = parameters.map((each) => ({
    ...parameter("query", each.name.text, "An argument.", isList(each.type) ? TEXT : parameterSchema(each)),
    required: !each.defaultValue,
  }));
  const methods = writes ? (["post"] as const) : (["get", "head", "post"] as const);
  return Object.fromEntries(
    methods.map((method) => [method, callOperation(method, { ...subject, body, queryArguments })]),
  );
}

/** A default's text is left out, since only an owner may read a function's definition. */
function parameterSchema(each: FunctionParameter): Part {
  const type = isList(each.type) ? { type: "array", items: {} } : typeSchema(parameterColumn(each));
  return { ...type, ...(each.type && { description: each.type }) };
}

/** A component's name has few characters to choose from, so two tables may want the same. */
function freeName(name: string, taken: ReadonlyMap<string, unknown>): string {
  const stem = name.replace(/[^\w.-]/g, "_") || "_";
  let free = stem;
  for (let number = 2; taken.has(free) || free === "Error"; number++) free = `${stem}_${number}`;
  return free;
}

function methodsOf(schema: VisibleSchema, resource: Resource): RestMethod[] {
  const isGranted = (method: RestMethod): boolean =>
    NEEDED_PRIVILEGES[method].every((action) => isAny(schema.granted(resource.name, action)));
  return possibleMethods(schema, resource).filter(isGranted);
}

/** A view can be written only through its triggers. */
function possibleMethods({ mayWrite, schema }: VisibleSchema, resource: Resource): RestMethod[] {
  const reads: RestMethod[] = ["get", "head"];
  if (!mayWrite) return reads;
  if (resource.table)
    return [...reads, "post", ...(resource.primaryKey.length > 0 ? ["put" as const] : []), "patch", "delete"];
  const relation = findIn(schema, resource.name);
  if (relation?.kind === "virtual table") {
    // An index of another table follows that table, and `fts5vocab` has no rows of its own.
    const isWritten = !contentOf(relation) && shadowsOf(schema, relation).length > 0;
    return isWritten ? [...reads, "post", "patch", "delete"] : reads;
  }
  const triggers = [...schema.triggers.values()].filter(({ tableName }) => sameName(tableName, resource.name));
  return [...reads, ...triggers.map(({ definition }) => TRIGGER_METHODS[definition.event])];
}

function describe(resource: Resource, id: string): RestSubject {
  const filters = resource.readable.map(({ name }) =>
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

function columnSchema({ table, readable, rowidColumn }: Resource, column: ResourceColumn): Part {
  const own = table && column.source?.column;
  const isNeverNull = own && (own.notNull || rowidColumn === column);
  const facts = [
    column.declaredType,
    own?.primaryKeyPosition && "PRIMARY KEY",
    own?.defaultValue && readable.includes(column) && `DEFAULT ${own.defaultValue.text}`,
  ];
  const description = facts.filter(Boolean).join(" ");
  const type = typeSchema(column);
  return {
    ...(isNeverNull ? type : orNull(type)),
    ...(description && { description }),
    ...(own?.generated && { readOnly: true }),
    ...(!readable.includes(column) && { writeOnly: true }),
  };
}

/** No type where a column may well hold several: SQLite gives DATE the affinity of a number, and it holds text. */
function typeSchema({ type, affinity, declaredType }: ResourceColumn): Part {
  if (type !== "plain") return type === "boolean" ? BOOLEAN : {};
  if (affinity === "integer") return { ...INTEGER, format: "int64" };
  if (affinity === "real" || /numeric|decimal/i.test(declaredType)) return { type: "number" };
  return affinity === "text" || /blob/i.test(declaredType) ? TEXT : {};
}
