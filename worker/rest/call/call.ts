import type { Connection } from "../../../engine/host.ts";
import type { Limits } from "../../limits/limits.ts";
import { type Media, type Preferences, parseAccept, parsePreferences, requireOwnSchema } from "../request/headers.ts";
import type { RequestQuery } from "../request/query.ts";
import { parseQueryString } from "../request/query-string.ts";
import { VisibleSchema } from "../schema/visible-schema.ts";
import { Bindings } from "../sql/bindings.ts";
import { addRestFunctions } from "../sql/functions.ts";
import { Scope } from "../sql/scope.ts";

/** One request to a table, as far as reads and writes are alike. */
export interface RestCall {
  readonly connection: Connection;
  readonly limits: Limits;
  readonly query: RequestQuery;
  readonly scope: Scope;
  readonly media: Media;
  readonly preferences: Preferences;
}

export function openCall(connection: Connection, limits: Limits, request: Request, table: string): RestCall {
  const { headers, method, url } = request;
  requireOwnSchema(headers.get(method === "GET" || method === "HEAD" ? "accept-profile" : "content-profile"));
  const schema = new VisibleSchema(connection);
  const resource = schema.resource(table);
  const query = parseQueryString(url, (name) => resource.find(name) !== undefined, limits.maxRestDepth);
  addRestFunctions(connection);
  return {
    connection,
    limits,
    query,
    scope: new Scope(schema, resource, query, new Bindings()),
    media: parseAccept(headers.get("accept")),
    preferences: parsePreferences(headers.get("prefer")),
  };
}
