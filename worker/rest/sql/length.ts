import { HttpError } from "../../http/errors.ts";

/** A subquery is repeated for each use, so nesting can multiply the length of the SQL. */
const MAX_SQL_LENGTH = 1 << 20;

export function requireShortSql(length: number): void {
  if (length <= MAX_SQL_LENGTH) return;
  throw new HttpError(400, "over_limit", `The request would take more than ${MAX_SQL_LENGTH} characters of SQL.`, {
    hint: "Select, embed or filter less at a time.",
  });
}

export function joined(parts: readonly string[], separator: string): string {
  let length = 0;
  for (const part of parts) length += part.length;
  requireShortSql(length);
  return parts.join(separator);
}
