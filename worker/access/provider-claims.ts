// Reads the claims of an identity provider's JWT as a database's settings describe them.
import { forbidden } from "./caller.ts";
import type { Claims } from "./claims.ts";

export interface ClaimSettings {
  /** Claims that must have these values, or be arrays that hold them, for a provider that serves several databases. */
  readonly claims?: Readonly<Record<string, string | number | boolean>> | undefined;
  /** The claim that gives the caller's role, in place of `role`. */
  readonly roleClaim?: string | undefined;
  /** The only values of that claim that count as roles. Of several that a caller has, the first in this list counts. */
  readonly roles?: readonly string[] | undefined;
}

/** The role of a caller without credentials. */
export const ANONYMOUS_ROLE: string = "anon";

export function requireClaims(claims: Claims, { claims: required = {} }: ClaimSettings): void {
  for (const [path, value] of Object.entries(required)) {
    if (!valuesAt(claims, path).includes(value)) {
      throw forbidden(`The token's claim "${path}" is not that of this database.`);
    }
  }
}

/** The claims as rules read them. Once the settings say where the role comes from, no other claim can give one. */
export function withRole(claims: Claims, { roleClaim, roles }: ClaimSettings): Claims {
  if (roleClaim === undefined && roles === undefined) return claims;
  const held = valuesAt(claims, roleClaim ?? "role").flatMap((value) => (typeof value === "object" ? [] : `${value}`));
  const role = [ANONYMOUS_ROLE, ...(roles ?? held)].find((name) => held.includes(name));
  return { ...claims, role: role ?? null };
}

/**
 * The value at a path such as `app_metadata.org`, or the members of the array there. A claim's own name may hold dots,
 * as `https://example.com/roles` does, so the longest name that the path starts with is taken at each level.
 */
function valuesAt(holder: unknown, path: string): unknown[] {
  if (typeof holder !== "object" || holder === null) return [];
  for (let end = path.length; end > 0; end = path.lastIndexOf(".", end - 1)) {
    const name = path.slice(0, end);
    if (!Object.hasOwn(holder, name)) continue;
    const value = (holder as Claims)[name];
    return end === path.length ? [value].flat() : valuesAt(value, path.slice(end + 1));
  }
  return [];
}
