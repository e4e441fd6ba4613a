import { POLICY_BODY } from "../../settings/policies.ts";
import { TOKEN_BODY } from "../../settings/tokens.ts";
import { DELETED } from "./databases.ts";
import { type Operations, validatedBy } from "./operation.ts";
import { arrayOf, BOOLEAN, json, object, orNull, TEXT, TIME } from "./parts.ts";

const POLICY = object({ table: TEXT, using: TEXT, check: TEXT, problem: orNull(TEXT) });
const REVOKED = json(object({ revoked: BOOLEAN }));

export function accessOperations(): Operations {
  return {
    "GET /db/{db}/caller": {
      id: "describeCaller",
      summary: "Learn what access the request's key or token has",
      answer: json(object({ access: { ...TEXT, enum: ["read", "write", "owner", "admin"] } })),
    },
    "POST /db/{db}/tokens": {
      id: "mintToken",
      summary: "Make a token for this database",
      body: validatedBy(TOKEN_BODY),
      answer: json(object({ token: TEXT, id: TEXT, expiresAt: TIME })),
    },
    "DELETE /db/{db}/tokens": { id: "revokeAllTokens", summary: "Revoke all tokens", answer: REVOKED },
    "DELETE /db/{db}/tokens/{id}": { id: "revokeToken", summary: "Revoke one token", answer: REVOKED },
    "GET /db/{db}/policies": {
      id: "listPolicies",
      summary: "List the row policies",
      answer: json(object({ policies: arrayOf(POLICY) })),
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
