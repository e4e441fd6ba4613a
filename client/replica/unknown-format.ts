import { SqlError } from "../../engine/errors.ts";

export function unknownFormat(found: unknown, own: number): SqlError {
  const problem = `the replica is stored in format ${found}, and this release reads format ${own}`;
  return new SqlError(`${problem}: open it with the newer release that wrote it`, "SQLITE_CANTOPEN");
}
