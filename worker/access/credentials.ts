// What can be told from an `Authorization` header without asking a database.
import { decodeJwt, type JWTPayload } from "jose";
import { HttpError } from "../http/errors.ts";
import { ADMIN, ANONYMOUS, type Caller, forbidden, requireLevel, unauthorized } from "./caller.ts";
import { ISSUER, invalidToken } from "./own-tokens.ts";
import { ANONYMOUS_ROLE } from "./provider-claims.ts";

const BEARER = /^bearer +(.+)$/i;

export function requireConfigured(configuredKey: string | undefined): string {
  // A secret that was piped in often ends with a line break, which no header could carry.
  const adminKey = configuredKey?.trim();
  if (adminKey) return adminKey;
  throw new HttpError(503, "no_admin_key", "QUIRE_ADMIN_KEY is not set, so this server answers only /health.", {
    hint: "Set it in the environment of `quire serve`, in .dev.vars, or with `wrangler secret put QUIRE_ADMIN_KEY`.",
  });
}

/** The caller, if the header is missing or carries the admin key. Otherwise its text, which may be a token. */
export function readAuthorization(authorization: string | null, adminKey: string): Caller | string {
  if (authorization === null) return ANONYMOUS;
  const offered = BEARER.exec(authorization)?.[1];
  if (offered === undefined) throw unauthorized("The request has no key.");
  return equalsSecret(offered, adminKey) ? ADMIN : offered;
}

/** Throws unless the header carries the admin key. */
export function requireAdminKey(authorization: string | null, configuredKey: string | undefined): void {
  const offered = readAuthorization(authorization, requireConfigured(configuredKey));
  if (typeof offered !== "string") {
    requireLevel(offered, "admin");
    return;
  }
  unverifiedPayload(offered);
  throw forbidden("This needs the admin key. No token will do.");
}

/** Whether a token says that this database minted it. One that names another database is refused. */
export function claimsToBeOwn(token: string, database: string): boolean {
  const { iss, aud } = unverifiedPayload(token);
  if (iss === ISSUER && aud !== database) throw forbidden("The token belongs to another database.");
  return iss === ISSUER;
}

/** Whether a provider's JWT says that it stands for nobody, as a public key does. That needs no proof. */
export function claimsToBeAnonymous(token: string): boolean {
  return unverifiedPayload(token).role === ANONYMOUS_ROLE;
}

/** For a request to a name that has no database, which only the holder of the admin key may learn. */
export function requireAdminAtEmptyName(
  authorization: string | null,
  configuredKey: string | undefined,
  database: string,
): void {
  const offered = readAuthorization(authorization, requireConfigured(configuredKey));
  if (typeof offered === "string") throw claimsToBeOwn(offered, database) ? invalidToken() : unknownIssuer();
  requireLevel(offered, "admin");
}

export function unknownIssuer(): HttpError {
  return unauthorized("The token is not one of this database, which has no identity provider.");
}

function unverifiedPayload(token: string): JWTPayload {
  try {
    return decodeJwt(token);
  } catch {
    throw unauthorized("The key is wrong.");
  }
}

/** Takes a time that depends on the offered text's length alone. */
function equalsSecret(offered: string, secret: string): boolean {
  let difference = offered.length ^ secret.length;
  for (let index = 0; index < offered.length; index++) {
    difference |= offered.charCodeAt(index) ^ secret.charCodeAt(index % secret.length);
  }
  return difference === 0;
}
