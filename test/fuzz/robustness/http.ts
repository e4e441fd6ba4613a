import { Fault, type Probe, requireCleanMessage } from "./probe.ts";

export const ADMIN_KEY = "key-for-fuzzing";
export const DATABASE = "/db/fuzzed";

export interface Call {
  readonly method: string;
  /** Below the database. */
  readonly path: string;
  readonly body?: string | Uint8Array | undefined;
  readonly headers?: Readonly<Record<string, string>>;
}

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly text: string;
}

function fetchAsAdmin(probe: Probe, { method, path, body, headers }: Call): Promise<Response> {
  probe.begin(`${method} ${path} ${typeof body === "string" ? body.slice(0, 2000) : ""}`);
  const all = { authorization: `Bearer ${ADMIN_KEY}`, ...headers };
  return fetch(probe.server + DATABASE + path, { method, body, headers: all } as RequestInit);
}

/** Sends an input. Any answer but a result or a well-formed 4xx is a fault. */
export async function send(probe: Probe, call: Call): Promise<Answer> {
  const response = await fetchAsAdmin(probe, call);
  const answer = {
    status: response.status,
    type: response.headers.get("content-type") ?? "",
    text: await response.text(),
  };
  if (answer.status >= 500) throw new Fault(`status ${answer.status}`, answer.text);
  if (response.ok || call.method === "HEAD") return answer;
  const { code, message } = parseAnswer(answer.text);
  if (typeof code !== "string" || typeof message !== "string") throw new Fault("a refusal with no reason", answer.text);
  requireCleanMessage(answer.text);
  return answer;
}

export async function sendAndCount(probe: Probe, call: Call): Promise<Answer> {
  const answer = await send(probe, call);
  probe.count(answer.status < 400 ? undefined : answer.text && JSON.parse(answer.text).message);
  return answer;
}

export function parseAnswer(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Fault("an answer that is not JSON", text);
  }
}

/** For a request that is not an input, and must succeed. */
export async function ask(probe: Probe, method: string, path: string, json?: unknown) {
  const { status, text } = await send(probe, { method, path, body: JSON.stringify(json) });
  if (status >= 400) throw new Fault(`${method} ${path} was refused`, text);
  return parseAnswer(text);
}

/** Each case starts afresh, so that its seed alone repeats it. */
export async function freshDatabase(probe: Probe, script: string): Promise<void> {
  await send(probe, { method: "DELETE", path: "" });
  await ask(probe, "PUT", "");
  await ask(probe, "POST", "/sql", { sql: script });
}

export async function requireSoundDatabase(probe: Probe): Promise<void> {
  const { rows } = await ask(probe, "POST", "/sql", { sql: "PRAGMA integrity_check" });
  if (`${rows}` !== "ok") throw new Fault("the database is damaged", `${rows}`);
}
