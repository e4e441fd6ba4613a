import { expect } from "vitest";
import type { Service } from "../../support/service.ts";

export const NOTES = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, body TEXT);
  INSERT INTO notes VALUES (1, 'ann', 'of ann'), (2, 'bob', 'of bob');
  CREATE TABLE colours(name TEXT); INSERT INTO colours VALUES ('red')`;

export const OWN_ROWS = { using: "owner = auth('sub')" };

/** Calls one database with one credential, or with none. */
export function callerWith(service: Service, db: string, token?: string) {
  const send = (method: string, path: string, body?: unknown, headers: Record<string, string> = {}) =>
    service.fetch(method, db + path, body, {
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    });
  const call = async (method: string, path: string, body?: unknown) => {
    const response = await send(method, path, body);
    return { status: response.status, body: await response.json() };
  };
  /** The rows, or the status of the refusal. */
  const query = async (sql: string) => {
    const { status, body } = await call("POST", "/sql", { sql });
    return status === 200 ? body.rows : status;
  };
  return { token, send, call, query };
}

export async function mint(service: Service, db: string, terms: unknown) {
  const { status, body } = await service.call("POST", `${db}/tokens`, terms);
  expect(status, JSON.stringify(body)).toBe(200);
  return { id: body.id as string, ...callerWith(service, db, body.token) };
}

export async function succeed(service: Service, method: string, path: string, body?: unknown) {
  const answer = await service.call(method, path, body);
  expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
  return answer.body;
}
