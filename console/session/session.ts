import { ServiceClient } from "../../client/service-client.ts";

const ACCESS_LEVELS = ["read", "write", "owner", "admin"] as const;

export type Access = (typeof ACCESS_LEVELS)[number];

export interface Credential {
  /** The admin key or a token. */
  readonly key: string;
  /** Given with an identity provider's token, which does not say where it belongs. */
  readonly database?: string | undefined;
}

export interface Session {
  readonly service: ServiceClient;
  /** It only decides what is offered. The server checks each request. */
  readonly access: Access;
  /** The one database that a token opens. */
  readonly database: string | undefined;
}

export function allows({ access }: Pick<Session, "access">, least: Access): boolean {
  return ACCESS_LEVELS.indexOf(access) >= ACCESS_LEVELS.indexOf(least);
}

/** Throws if the server refuses the credential. `onRefused` is called if it does so later, as when a token expires. */
export async function openSession(credential: Credential, onRefused: () => void): Promise<Session> {
  if (/[^ -~]/.test(credential.key)) throw new Error("A key has only ASCII characters. Check what was pasted.");
  let isOpen = false;
  const watchedFetch = async (url: string, init: RequestInit): Promise<Response> => {
    const response = await fetch(url, init);
    if (isOpen && response.status === 401) onRefused();
    return response;
  };
  const service = new ServiceClient({ url: location.origin, token: credential.key, fetch: watchedFetch });
  const database = databaseOf(credential.key) ?? (credential.database || undefined);
  let access: Access = "admin";
  if (database === undefined) await service.request("GET", "/db", { query: { limit: 1 } });
  else ({ access } = await service.database(database).caller());
  isOpen = true;
  return { service, access, database: access === "admin" ? undefined : database };
}

export function isProviderToken(key: string): boolean {
  return claimsOf(key) !== undefined && databaseOf(key) === undefined;
}

function databaseOf(key: string): string | undefined {
  const { iss, aud } = claimsOf(key) ?? {};
  return iss === "quiredb" && typeof aud === "string" ? aud : undefined;
}

/** What a JWT says of itself. Nothing is verified. */
export function claimsOf(key: string): Record<string, unknown> | undefined {
  const payload = /^[\w-]+\.([\w-]+)\.[\w-]+$/.exec(key)?.[1];
  try {
    return payload && Object(JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/"))));
  } catch {
    return undefined;
  }
}
