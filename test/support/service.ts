import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { startServer } from "../../cli/server/server.ts";
import { bundleWorker } from "../../scripts/bundle-worker.ts";
import type { Limits } from "../../worker/limits/limits.ts";
import { scratchFolders } from "./scratch-folder.ts";

export const ADMIN_KEY = "key-for-tests";
export const AUTHORIZATION = { authorization: `Bearer ${ADMIN_KEY}` };

/** Calls a running server as its admin. */
export class Service {
  url = "";
  #databases = 0;

  constructor(url = "") {
    this.url = url;
  }

  /** Sends text, bytes and streams as they are, and anything else as JSON. */
  fetch(method: string, path: string, body?: unknown, init: RequestInit = {}) {
    const raw = typeof body === "string" || body instanceof Uint8Array || body instanceof ReadableStream;
    const options = { method, headers: AUTHORIZATION, body: raw ? body : JSON.stringify(body), duplex: "half" };
    return fetch(this.url + path, { ...options, ...init } as RequestInit);
  }

  async call(method: string, path: string, body?: unknown) {
    const response = await this.fetch(method, path, body);
    return { status: response.status, body: await response.json() };
  }

  /** Makes a database with a new name, runs `script` in it and returns its path. */
  async create(script?: string) {
    const db = `/db/test-${++this.#databases}`;
    expect((await this.call("PUT", db)).status).toBe(201);
    if (script) await this.rows(db, script);
    return db;
  }

  sql(db: string, sql: string, params?: unknown) {
    return this.call("POST", `${db}/sql`, { sql, params });
  }

  async rows(db: string, sql: string, params?: unknown) {
    const answer = await this.sql(db, sql, params);
    expect(answer, JSON.stringify(answer).slice(0, 500)).toMatchObject({ status: 200 });
    return answer.body.rows;
  }

  async download(db: string) {
    const response = await this.fetch("GET", `${db}/file`);
    expect(response.status).toBe(200);
    return new Uint8Array(await response.arrayBuffer());
  }
}

/** Runs the built Worker, or the one whose source is `entry`, in workerd for the tests of one file. */
export function serviceForTests(entry?: string, limits?: Partial<Limits>, disk?: string): Service {
  const folder = scratchFolders(disk)();
  const service = new Service();
  let stop: (() => Promise<void>) | undefined;
  beforeAll(async () => {
    const script = entry ? join(folder, "worker.js") : "dist/server/worker.js";
    if (entry) await bundleWorker(entry, script);
    const settings = Object.entries(limits ?? {}).map(([name, value]) => `${name}=${value}`);
    const options = { script, folder, port: 0, adminKey: ADMIN_KEY, limits: settings.join() };
    ({ url: service.url, stop } = await startServer(options));
  });
  afterAll(() => stop?.());
  return service;
}
