import { HttpError } from "../http/errors.ts";
import { exactJson } from "./claims.ts";

/** Policies and settings stay in memory while a database is awake, so what a caller may store there is bounded. */
const MAX_LENGTH = 600_000;

export function requireStorable(what: string, value: object): void {
  if (exactJson(value).length <= MAX_LENGTH) return;
  throw new HttpError(
    413,
    "SQLITE_TOOBIG",
    `${what} is too large to store: the limit is ${MAX_LENGTH} characters of JSON.`,
  );
}
