import { HttpError } from "../http/errors.ts";

/** From least to most. Each level may do all that those before it may. `public` is a request without credentials. */
export const LEVELS = ["public", "read", "write", "owner", "admin"] as const;

export type Level = (typeof LEVELS)[number];

/** Who sent a request. */
export interface Caller {
  /** Equal for two requests exactly when they carry the same credential. It is no secret. */
  readonly identity: string;
  readonly level: Level;
  /** The only tables and views that it may name, if it is limited to some. */
  readonly tables: readonly string[] | undefined;
  /** What `auth('name')` reads. */
  readonly claims: Readonly<Record<string, unknown>>;
}

/** The holder of the admin key, and also the service itself when it works on its own account. */
export const ADMIN: Caller = { identity: "admin", level: "admin", tables: undefined, claims: {} };

export const ANONYMOUS: Caller = { identity: "anonymous", level: "public", tables: undefined, claims: {} };

export function hasLevel(caller: Caller, level: Level): boolean {
  return LEVELS.indexOf(caller.level) >= LEVELS.indexOf(level);
}

/** Throws a 401 for a caller without credentials, and a 403 for one whose token is too weak. */
export function requireLevel(caller: Caller, level: Level): void {
  if (hasLevel(caller, level)) return;
  if (caller.level === "public") throw unauthorized("The request has no key.");
  const needed = level === "admin" ? "the admin key" : `${level} access`;
  throw forbidden(`This needs ${needed}, and the token has ${caller.level} access.`);
}

export function unauthorized(message: string): HttpError {
  return new HttpError(401, "unauthorized", message, {
    hint: "Send the header `Authorization: Bearer <admin key or token>`.",
    headers: { "www-authenticate": "Bearer" },
  });
}

export function forbidden(message: string): HttpError {
  return new HttpError(403, "forbidden", message);
}
