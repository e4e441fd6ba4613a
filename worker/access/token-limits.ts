// What a token can be held to besides its tables: some protocols, and limits below the server's own.
import type { Limits } from "../limits/limits.ts";

export const PROTOCOLS = ["rest", "sql", "libsql", "sync", "transfer", "app"] as const;

export type Protocol = (typeof PROTOCOLS)[number];

export interface TokenLimits {
  readonly requestsPerMinute?: number | undefined;
  /** In one calendar month, in UTC. */
  readonly requestsPerMonth?: number | undefined;
  /** Of one request. */
  readonly maxSteps?: number | undefined;
  /** How long one of its transactions may last. */
  readonly transactionMilliseconds?: number | undefined;
}

/** Only these tokens have their requests counted, so that a token for each visit to a page costs no stored row. */
export function isCounted(limits: TokenLimits | undefined): limits is TokenLimits {
  return limits !== undefined && (limits.requestsPerMinute !== undefined || limits.requestsPerMonth !== undefined);
}

/** The limit that holds for a caller. A token can lower the server's limit, but never raise it. */
export function limitFor(
  { limits }: { readonly limits?: TokenLimits | undefined },
  server: Limits,
  name: "maxSteps" | "transactionMilliseconds",
): number {
  return Math.min(server[name], limits?.[name] ?? Infinity);
}
