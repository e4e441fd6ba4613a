import { base64url, CompactSign, compactVerify } from "jose";
import type { Records } from "../storage/records.ts";
import { type Caller, type Credential, type TokenLevel, unauthorized } from "./caller.ts";
import { type Claims, exactJson, exactPayload } from "./claims.ts";

export const ISSUER: string = "quiredb";

const SECRET_RECORD = "access/secret";
const REVOKED_PREFIX = "access/revoked/";
const SECRET_BYTES = 32;
const HMAC = { name: "HMAC", hash: "SHA-256" } as const;
/** An id starts with the time at which its token expires, so that revocations sort by when they can be forgotten. */
const TIME_DIGITS = 11;
const TOKEN_ID = new RegExp(`^\\d{${TIME_DIGITS}}-[\\w-]{22}$`);
const FORGOTTEN_AT_ONCE = 10;
const ENCODER = new TextEncoder();

export interface TokenTerms {
  readonly database: string;
  readonly access: TokenLevel;
  readonly grants: readonly string[] | undefined;
  readonly claims: Claims;
  /** In Unix milliseconds. */
  readonly expiresAt: number;
}

interface Payload extends Pick<TokenTerms, "access" | "grants" | "claims"> {
  readonly iss: string;
  readonly aud: string;
  readonly jti: string;
  readonly exp: number;
}

/**
 * The tokens that a database mints. Their key comes from the admin key and from a secret of the database, so they
 * die with either, and holding one is no help in guessing the admin key. Only revocations are stored.
 */
export class OwnTokens {
  readonly #records: Records;
  readonly #adminKey: string;
  #key: Promise<CryptoKey> | undefined;

  constructor(records: Records, adminKey: string) {
    this.#records = records;
    this.#adminKey = adminKey;
  }

  async mint({ database, access, grants, claims, expiresAt }: TokenTerms): Promise<{ token: string; id: string }> {
    if (this.#records.get(SECRET_RECORD) === undefined) this.revokeAll();
    const id = `${timeKey(expiresAt)}-${randomText(16)}`;
    const payload: Payload = { iss: ISSUER, aud: database, jti: id, exp: expiresAt / 1000, access, grants, claims };
    const signer = new CompactSign(ENCODER.encode(exactJson(payload))).setProtectedHeader({ alg: "HS256", typ: "JWT" });
    return { token: await signer.sign(await this.#signingKey()), id };
  }

  async verify(token: string): Promise<Credential> {
    await compactVerify(token, await this.#signingKey(), { algorithms: ["HS256"] }).catch(() => {
      throw invalidToken();
    });
    // The signature shows that `mint` wrote it.
    const { jti, exp, access, grants, claims } = exactPayload(token) as unknown as Payload;
    if (this.#records.get(REVOKED_PREFIX + jti) !== undefined) throw unauthorized("The token has been revoked.");
    const caller: Caller = { identity: `token ${jti}`, level: access, grants, claims };
    return { caller, expiresAt: exp * 1000 };
  }

  /** Returns false if no token can have this id. */
  revoke(id: string): boolean {
    if (!TOKEN_ID.test(id)) return false;
    const oldest = [...this.#records.list(REVOKED_PREFIX, { limit: FORGOTTEN_AT_ONCE }).keys()];
    const expired = oldest.filter((key) => key < REVOKED_PREFIX + timeKey(Date.now() - 1000));
    const changes = new Map<string, string | null>(expired.map((key) => [key, null]));
    this.#records.write(changes.set(REVOKED_PREFIX + id, ""));
    return true;
  }

  revokeAll(): void {
    this.#records.put(SECRET_RECORD, randomText(SECRET_BYTES));
    this.#key = undefined;
  }

  #signingKey(): Promise<CryptoKey> {
    if (this.#key !== undefined) return this.#key;
    const secret = this.#records.get(SECRET_RECORD);
    if (secret === undefined) throw invalidToken();
    this.#key = deriveKey(secret, this.#adminKey);
    return this.#key;
  }
}

async function deriveKey(secret: string, adminKey: string): Promise<CryptoKey> {
  const outer = await crypto.subtle.importKey("raw", ENCODER.encode(secret), HMAC, false, ["sign"]);
  const bytes = await crypto.subtle.sign(HMAC.name, outer, ENCODER.encode(adminKey));
  return crypto.subtle.importKey("raw", bytes, HMAC, false, ["sign", "verify"]);
}

export function invalidToken(): Error {
  return unauthorized("The token is not valid. It may be of a deleted database, or all tokens may have been revoked.");
}

function timeKey(milliseconds: number): string {
  return `${Math.ceil(milliseconds / 1000)}`.padStart(TIME_DIGITS, "0");
}

function randomText(byteCount: number): string {
  return base64url.encode(crypto.getRandomValues(new Uint8Array(byteCount)));
}
