import type { Connection } from "../../../engine/host.ts";
import type { Limits } from "../../limits/limits.ts";
import { type Media, type Preferences, parseAccept, parsePreferences, requireOwnSchema } from "../request/headers.ts";
import type { RequestQuery } from "../request/query.ts";
import { type Parameter, parseQueryString, splitParameters } from "../request/query-string.ts";
import type { Resource } from "../schema/resource.ts";
import { VisibleSchema } from "../schema/visible-schema.ts";
import { Bindings } from "../sql/bindings.ts";
import { addRestFunctions } from "../sql/functions.ts";
import { Scope } from "../sql/scope.ts";

/** One request to a table or a function, as far as reads and writes are alike. */
export interface RestCall {
  readonly connection: Connection;
  readonly limits: Limits;
  readonly query: RequestQuery;
  readonly scope: Scope;
  readonly media: Media;
  readonly preferences: Preferences;
}

/** The rows that a request is about, and the part of its query string that chooses among them. */
interface Subject {
  readonly schema: VisibleSchema;
  readonly resource: Resource;
  readonly parameters: readonly Parameter[];
  /** What FROM says, unless that is the resource's name. */
  readonly from?: string;
}

export function openCall(connection: Connection, limits: Limits, request: Request, table: string): RestCall {
  requireProfile(request);
  const schema = new VisibleSchema(connection);
  const resource = schema.resource(table);
  return completeCall(connection, limits, request, { schema, resource, parameters: splitParameters(request.url) });
}

export function requireProfile({ headers, method }: Request): void {
  requireOwnSchema(headers.get(method === "GET" || method === "HEAD" ? "accept-profile" : "content-profile"));
}

export function completeCall(connection: Connection, limits: Limits, { headers }: Request, subject: Subject): RestCall {
  const { schema, resource, parameters, from } = subject;
  const join = from === undefined ? undefined : { from, conditions: [], toMany: true };
  const query = parseQueryString(parameters, (name) => resource.find(name) !== undefined, limits.maxRestDepth);
  addRestFunctions(connection);
  return {
    connection,
    limits,
    query,
    scope: new Scope(schema, resource, query, new Bindings(), undefined, join),
    media: parseAccept(headers.get("accept")),
    preferences: parsePreferences(headers.get("prefer")),
  };
}
