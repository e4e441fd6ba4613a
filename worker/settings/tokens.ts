import { array, custom, type GenericSchema, nullish, picklist, strictObject, string } from "valibot";
import type { TokenLevel } from "../access/caller.ts";
import type { Claims } from "../access/claims.ts";
import { tokenGrantIn, withTokenGrants } from "../access/rule-store.ts";
import { badRequest, HttpError } from "../http/errors.ts";
import type { SettingsHost } from "./host.ts";
import { requireRelations } from "./named-relations.ts";

export interface TokenRequest {
  readonly access: TokenLevel;
  readonly tables?: readonly string[] | null | undefined;
  readonly claims: Claims;
  /** In seconds. */
  readonly expiresIn: number;
}

const DAY_SECONDS = 24 * 60 * 60;
const MAX_SECONDS = 3650 * DAY_SECONDS;
/** Many servers and proxies refuse a longer header. */
const MAX_TOKEN_LENGTH = 8000;

const CLAIMS = custom<Claims>((claims) => typeof claims === "object" && !Array.isArray(claims), "an object");
const LIFETIME = custom<number>(
  (seconds) => typeof seconds === "number" && seconds > 0 && seconds <= MAX_SECONDS,
  `a number of seconds above 0 and up to ${MAX_SECONDS}`,
);

export const TOKEN_BODY: GenericSchema<unknown, TokenRequest> = strictObject({
  access: picklist(["read", "write", "owner"]),
  tables: nullish(array(string())),
  claims: nullish(CLAIMS, {}),
  expiresIn: nullish(LIFETIME, DAY_SECONDS),
});

export async function mintToken(tenant: SettingsHost, database: string, request: TokenRequest): Promise<Response> {
  const { access, tables } = request;
  if (tables && access === "owner") {
    throw badRequest('An owner token cannot have "tables", since an owner can mint any token.', 'Ask for "write".');
  }
  const { rules } = tenant.access;
  const mint = (): Promise<Response> => mintNow(tenant, database, request);
  // Only the first token for a table changes the rules, and so has to wait for a writer's turn.
  return tables?.some((name) => !tokenGrantIn(rules.rules, name)) ? tenant.writers.inTurn(mint) : mint();
}

async function mintNow(tenant: SettingsHost, database: string, request: TokenRequest): Promise<Response> {
  const { access, tables, claims, expiresIn } = request;
  tenant.requireExisting();
  const names = tables ? requireRelations(tenant, "tables", tables) : undefined;
  const old = tenant.access.rules.rules;
  const rules = withTokenGrants(old, names ?? []);
  const grants = names?.flatMap((name) => tokenGrantIn(rules, name) ?? []);
  const expiresAt = Date.now() + Math.ceil(expiresIn * 1000);
  const { token, id } = await tenant.access.mint({ database, access, grants, claims, expiresAt });
  if (token.length > MAX_TOKEN_LENGTH) {
    const message = `The token would have ${token.length} characters, and ${MAX_TOKEN_LENGTH} is the most.`;
    throw badRequest(message, "Give it fewer claims or tables.");
  }
  // The new grants are stored last, so that a token which is refused leaves none behind.
  tenant.requireExisting();
  if (rules !== old) tenant.access.rules.store(rules);
  const headers = { "cache-control": "no-store" };
  return Response.json({ token, id, expiresAt: new Date(expiresAt).toISOString() }, { headers });
}

export function revokeToken(tenant: SettingsHost, id: string): Response {
  if (tenant.access.revoke(id)) return Response.json({ id, revoked: true });
  throw new HttpError(404, "unknown_token", "That is not the id of a token.", {
    hint: 'Use the "id" that came with the token, which is also its "jti".',
  });
}

export function revokeAllTokens(tenant: SettingsHost, request: Request): Response {
  // Other routes ignore a last slash. Here it is more likely an id that a script left empty.
  if (new URL(request.url).pathname.endsWith("/")) {
    throw badRequest("The token's id is empty.", "To revoke every token, leave out the last slash.");
  }
  tenant.access.revokeAll();
  return Response.json({ revoked: true });
}
