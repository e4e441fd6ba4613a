import { HttpError } from "../http/errors.ts";

const BEARER = /^bearer +(.+)$/i;

/** Throws unless the `Authorization` header carries the admin key. */
export function requireAdminKey(authorization: string | null, configuredKey: string | undefined): void {
  // A secret that was piped in often ends with a line break, which no header could carry.
  const adminKey = configuredKey?.trim();
  if (!adminKey) {
    throw new HttpError(503, "no_admin_key", "QUIRE_ADMIN_KEY is not set, so this server answers only /health.", {
      hint: "Set it in the environment of `quire serve`, in .dev.vars, or with `wrangler secret put QUIRE_ADMIN_KEY`.",
    });
  }
  const offered = BEARER.exec(authorization ?? "")?.[1];
  if (offered !== undefined && equalsSecret(offered, adminKey)) return;
  throw new HttpError(401, "unauthorized", offered === undefined ? "The request has no key." : "The key is wrong.", {
    hint: "Send the header `Authorization: Bearer <admin key>`.",
    headers: { "www-authenticate": "Bearer" },
  });
}

/** Takes a time that depends on the offered text's length alone. */
function equalsSecret(offered: string, secret: string): boolean {
  let difference = offered.length ^ secret.length;
  for (let index = 0; index < offered.length; index++) {
    difference |= offered.charCodeAt(index) ^ secret.charCodeAt(index % secret.length);
  }
  return difference === 0;
}
