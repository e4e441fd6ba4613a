import { PROTOCOLS } from "../../access/token-limits.ts";
import { POLICY_BODY } from "../../settings/policies.ts";
import { TOKEN_BODY } from "../../settings/tokens.ts";
import { DELETED, PAGING } from "./databases.ts";
import { type Operations, validatedBy } from "./operation.ts";
import { arrayOf, BOOLEAN, INTEGER, json, object, oneOfWords, orNull, TEXT, TIME } from "./parts.ts";

const POLICY = object({ table: TEXT, using: TEXT, check: TEXT, problem: orNull(TEXT) });
const RULE = object({ type: TEXT, table: orNull(TEXT), sql: TEXT });
const VIA = arrayOf(oneOfWords(...PROTOCOLS));
const NUMBERS_BY_NAME = { type: "object", additionalProperties: INTEGER };
const TOKEN_USE = object({
  id: TEXT,
  subject: orNull(TEXT),
  via: orNull(VIA),
  limits: NUMBERS_BY_NAME,
  expiresAt: TIME,
  revoked: BOOLEAN,
  requests: INTEGER,
  months: NUMBERS_BY_NAME,
});
const REVOKED = json(object({ revoked: BOOLEAN, "warning?": TEXT }));

export function accessOperations(): Operations {
  return {
    "GET /db/{db}/caller": {
      id: "describeCaller",
      summary: "Learn what access the request's key or token has",
      answer: json(
        object({
          access: oneOfWords("read", "write", "owner", "admin"),
          "via?": VIA,
          "limits?": NUMBERS_BY_NAME,
          "requests?": INTEGER,
        }),
      ),
    },
    "POST /db/{db}/tokens": {
      id: "mintToken",
      summary: "Make a token for this database",
      body: validatedBy(TOKEN_BODY),
      answer: json(object({ token: TEXT, id: TEXT, expiresAt: TIME })),
    },
    "GET /db/{db}/tokens": {
      id: "listTokenUse",
      summary: "List the tokens that have a rate or a quota, with their requests",
      parameters: PAGING,
      answer: json(object({ tokens: arrayOf(TOKEN_USE), next: orNull(TEXT) })),
    },
    "GET /db/{db}/tokens/{id}": { id: "showTokenUse", summary: "Get one token's requests", answer: json(TOKEN_USE) },
    "DELETE /db/{db}/tokens": { id: "revokeAllTokens", summary: "Revoke all tokens", answer: REVOKED },
    "DELETE /db/{db}/tokens/{id}": { id: "revokeToken", summary: "Revoke one token", answer: REVOKED },
    "GET /db/{db}/policies": {
      id: "listPolicies",
      summary: "List the row policies",
      answer: json(object({ policies: arrayOf(POLICY), "statements?": arrayOf(RULE) })),
    },
    "GET /db/{db}/policies/{table}": { id: "showPolicy", summary: "Get a table's row policy", answer: json(POLICY) },
    "PUT /db/{db}/policies/{table}": {
      id: "setPolicy",
      summary: "Set a table's row policy",
      body: validatedBy(POLICY_BODY),
      answer: json(POLICY),
    },
    "DELETE /db/{db}/policies/{table}": { id: "removePolicy", summary: "Remove a table's row policy", answer: DELETED },
  };
}
