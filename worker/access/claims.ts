import { base64url } from "jose";
import { fromInput, type Value } from "../../engine/values.ts";
import { parseJsonDocument } from "../../formats/json-document.ts";

export type Claims = Readonly<Record<string, unknown>>;

const { rawJSON } = JSON as JSON & { rawJSON(text: string): unknown };

/** JSON in which a bigint keeps its digits. */
export function exactJson(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? rawJSON(`${item}`) : item));
}

/** The payload of a JWT, unverified. `JSON.parse` would round the 64-bit ids of two users to the same number. */
export function exactPayload(token: string): Claims {
  return Object(parseJsonDocument(base64url.decode(token.split(".")[1])));
}

/** What `auth(name)` gives: 1 or 0 for a boolean, JSON text for an array or an object, NULL for a missing claim. */
export function claimValue(claims: Claims, name: string): Value {
  const claim = Object.hasOwn(claims, name) ? claims[name] : null;
  return fromInput(typeof claim === "object" && claim !== null ? exactJson(claim) : claim) ?? null;
}

/** Names the user behind a token in a way that its next token shares, if the claims name one. */
export function subjectOf(issuer: unknown, { sub }: Claims): string | undefined {
  const isNamed = typeof sub === "string" ? sub !== "" : typeof sub === "number" || typeof sub === "bigint";
  return isNamed ? exactJson([issuer ?? null, sub]) : undefined;
}
