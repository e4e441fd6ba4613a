import {
  base64url,
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  type JSONWebKeySet,
  type JWTVerifyGetKey,
  jwtVerify,
} from "jose";
import { HttpError } from "../http/errors.ts";
import { describeError, log } from "../observe/log.ts";
import { ANONYMOUS, type Caller, type Credential, forbidden, PROVIDER_GRANT, unauthorized } from "./caller.ts";
import { exactPayload, subjectOf } from "./claims.ts";
import { ANONYMOUS_ROLE, type ClaimSettings, requireClaims, withRole } from "./provider-claims.ts";

/** How a database trusts the JWTs of an identity provider. Exactly one of the first three is set. */
export interface ProviderSettings extends ClaimSettings {
  readonly secret?: string | undefined;
  readonly jwksUrl?: string | undefined;
  readonly jwks?: JSONWebKeySet | undefined;
  readonly issuer?: string | undefined;
  readonly audience?: string | undefined;
  readonly access: "read" | "write";
  /** Its callers have only the tables with the provider's grant. */
  readonly hasTableList: boolean;
}

const SECRET_ALGORITHMS = ["HS256", "HS384", "HS512"];
/** How far the provider's clock may be from this one, either way. */
const SKEW_SECONDS = 10;
const ENCODER = new TextEncoder();

export class IdentityProvider {
  readonly #settings: ProviderSettings;
  readonly #keys: JWTVerifyGetKey;

  constructor(settings: ProviderSettings) {
    const { secret, jwks, jwksUrl } = settings;
    this.#settings = settings;
    if (jwksUrl !== undefined) this.#keys = createRemoteJWKSet(new URL(jwksUrl));
    else if (jwks !== undefined) this.#keys = createLocalJWKSet(jwks);
    else this.#keys = (): Uint8Array => ENCODER.encode(secret);
  }

  async verify(token: string): Promise<Credential> {
    const { secret, issuer, audience, access, hasTableList } = this.#settings;
    const algorithms = secret === undefined ? undefined : SECRET_ALGORITHMS;
    const options = { issuer, audience, algorithms, requiredClaims: ["exp"], clockTolerance: SKEW_SECONDS };
    const { payload } = await jwtVerify(token, this.#keys, options).catch((error: unknown) => {
      throw this.#refusal(error);
    });
    const expiresAt = ((payload.exp ?? 0) + SKEW_SECONDS) * 1000;
    const signed = exactPayload(token);
    const claims = withRole(signed, this.#settings);
    if (claims.role === ANONYMOUS_ROLE) return { caller: ANONYMOUS, expiresAt };
    requireClaims(signed, this.#settings);
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", ENCODER.encode(token)));
    const grants = hasTableList ? [PROVIDER_GRANT] : undefined;
    const identity = `jwt ${base64url.encode(digest)}`;
    const caller: Caller = { identity, subject: subjectOf(claims.iss, claims), level: access, grants, claims };
    return { caller, expiresAt };
  }

  #refusal(error: unknown): HttpError {
    if (error instanceof errors.JWTExpired) return unauthorized("The token has expired.");
    if (error instanceof errors.JWTClaimValidationFailed && error.claim === "aud") {
      return forbidden("The token is meant for another audience.");
    }
    const reason = error instanceof Error ? error.message : `${error}`;
    if (this.#settings.jwksUrl === undefined || !isFailedFetch(error)) {
      return unauthorized(`The token is not valid: ${reason}`);
    }
    log("warn", "keys_unavailable", { host: new URL(this.#settings.jwksUrl).host, error: describeError(error) });
    return new HttpError(503, "keys_unavailable", "The identity provider's keys cannot be fetched.");
  }
}

/** A fault in the token has a class of its own. The plain class stands for a bad answer from the provider. */
function isFailedFetch(error: unknown): boolean {
  if (!(error instanceof errors.JOSEError)) return true;
  return [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code].includes(error.code);
}
