// The arguments of a stored function as `/rest/rpc` takes them.
import { toHex } from "../engine/values.ts";
import type { RequestOptions } from "./transport.ts";

export interface RpcOptions extends Omit<RequestOptions, "json" | "body"> {
  /** Sends a GET, which is retried and may be cached. The function must only read, and no argument may be null. */
  readonly get?: boolean | undefined;
}

/** JSON has no bigint and no bytes, so they go as the texts that a parameter of their type takes. */
export function wireArguments(args: object): Record<string, unknown> {
  const given = Object.entries(args).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([name, value]) => {
      if (value instanceof Uint8Array) return [name, `\\x${toHex(value)}`];
      return [name, typeof value === "bigint" ? `${value}` : value];
    }),
  );
}

/** The arguments, and after them the query that chooses among the rows. A name may be in both. */
export function queryWithArguments(args: object, query: RequestOptions["query"] = {}): URLSearchParams {
  const all = new URLSearchParams();
  for (const [name, value] of Object.entries(wireArguments(args))) {
    if (value === null) throw new TypeError(`The argument "${name}" is null, which a GET cannot carry.`);
    all.append(
      name,
      value instanceof Date ? value.toISOString() : typeof value === "object" ? JSON.stringify(value) : `${value}`,
    );
  }
  for (const [name, value] of query instanceof URLSearchParams ? query : Object.entries(query)) {
    if (value !== undefined) all.append(name, `${value}`);
  }
  return all;
}
