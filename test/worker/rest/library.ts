import { DatabaseSync } from "node:sqlite";
import { PostgrestClient } from "@supabase/postgrest-js";
import { AUTHORIZATION, type Service } from "../../support/service.ts";
import { LIBRARY } from "./library-script.ts";

export { LIBRARY };

export function clientFor(service: Service, db: string, headers: Record<string, string> = AUTHORIZATION) {
  return new PostgrestClient(`${service.url}${db}/rest`, { headers, retry: false });
}

/** The library in real SQLite. A column whose name ends in `_json` is parsed, and loses that ending. */
export function libraryOracle() {
  const sqlite = new DatabaseSync(":memory:");
  sqlite.exec(LIBRARY);
  const member = ([name, value]: [string, unknown]) =>
    name.endsWith("_json") ? [name.slice(0, -5), JSON.parse(value as string)] : [name, value];
  return (sql: string) =>
    sqlite
      .prepare(sql)
      .all()
      .map((row) => Object.fromEntries(Object.entries(row).map(member)));
}

/** The data of a request that must succeed. */
export async function dataOf(request: PromiseLike<{ data: unknown; error: unknown }>) {
  const { data, error } = await request;
  if (error) throw new Error(JSON.stringify(error));
  return data;
}
