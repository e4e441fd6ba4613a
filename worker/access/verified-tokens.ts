import type { Caller, Credential } from "./caller.ts";

/** Characters of verified tokens that one tenant remembers: some thousands of tokens. */
const REMEMBERED_LENGTH = 1 << 20;
/** A provider's key that has been withdrawn stops counting after this long, once its key set is fetched again. */
const REMEMBERED_MILLISECONDS = 5 * 60_000;

/** The tokens that have passed lately, so that their next requests need no cryptography. */
export class VerifiedTokens {
  readonly #credentials: Map<string, Credential> = new Map();
  #length: number = 0;

  find(token: string): Caller | undefined {
    const credential = this.#credentials.get(token);
    return credential !== undefined && Date.now() < credential.expiresAt ? credential.caller : undefined;
  }

  add(token: string, { caller, expiresAt }: Credential): void {
    if (!this.#credentials.delete(token)) this.#length += token.length;
    this.#credentials.set(token, { caller, expiresAt: Math.min(expiresAt, Date.now() + REMEMBERED_MILLISECONDS) });
    for (const oldest of this.#credentials.keys()) {
      if (this.#length <= REMEMBERED_LENGTH) break;
      this.#credentials.delete(oldest);
      this.#length -= oldest.length;
    }
  }
}
