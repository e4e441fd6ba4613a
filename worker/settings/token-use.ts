// What an owner, or a token's own holder, can read of the requests that a token has made.
import type { CallerFacts, TokenUse } from "../../client/shapes.ts";
import type { Caller } from "../access/caller.ts";
import type { TokenCount } from "../access/token-counts.ts";
import { isCounted } from "../access/token-limits.ts";
import { HttpError } from "../http/errors.ts";
import { pageLength } from "../http/page-length.ts";
import { readQuery } from "../http/query-options.ts";
import type { SettingsHost } from "./host.ts";
import { unknownToken } from "./tokens.ts";

export function describeCaller(tenant: SettingsHost, { level, tokenId, via, limits }: Caller): Response {
  const count = tokenId !== undefined && isCounted(limits) ? tenant.counts.find(tokenId, Date.now()) : undefined;
  return Response.json({ access: level, via, limits, requests: count?.requests } as CallerFacts);
}

export function listTokenUse(tenant: SettingsHost, url: string): Response {
  const { after, limit } = readQuery(url, ["after", "limit"]);
  const length = pageLength(limit);
  const counts = tenant.counts.list(after || undefined, length + 1, Date.now());
  const tokens = counts.slice(0, length).map(([id, count]) => useOf(tenant, id, count));
  return Response.json({ tokens, next: counts.length > length ? tokens[length - 1].id : null });
}

export async function showTokenUse(tenant: SettingsHost, id: string): Promise<Response> {
  const count = tenant.counts.find(id, Date.now());
  if (count) return Response.json(useOf(tenant, id, count));
  if ((await tenant.access.tokens.standingOf(id)) === "unknown") throw unknownToken();
  throw new HttpError(404, "token_not_counted", "There is no count of this token's requests.", {
    hint: "A token is counted if it has the limit requestsPerMinute or requestsPerMonth, until 90 days after it expires.",
  });
}

function useOf({ access: { tokens } }: SettingsHost, id: string, { terms, requests, months }: TokenCount): TokenUse {
  const { signer, ...shown } = terms;
  return { id, ...shown, revoked: signer !== tokens.signer || tokens.isRevoked(id), requests, months };
}
