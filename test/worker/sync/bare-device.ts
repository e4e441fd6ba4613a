import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { protocolsFor } from "../../../formats/sync/live.ts";
import type { Service } from "../../support/service.ts";
import { callerWith } from "../access/callers.ts";

/** A device with no replica: it keeps each table's rows as JSON by their key, and says exactly what it was sent. */
export class BareDevice {
  readonly tables = new Map<string, Map<string, string>>();
  readonly service: Service;
  readonly db: string;
  token: string | undefined;
  protocol = 2;
  subsets: object | undefined;
  cursor: string | null = null;
  #keys = new Map<string, number[]>();

  constructor(service: Service, db: string, token: string | undefined) {
    [this.service, this.db, this.token] = [service, db, token];
  }

  /** Asks for one page, and stores nothing. */
  async ask(cursor = this.cursor) {
    const { protocol, subsets } = this;
    return callerWith(this.service, this.db, this.token).call("POST", "/sync/pull", { protocol, cursor, subsets });
  }

  /** The rows and removals are listed as `table key`. It fails on the removal of a row that it does not have. */
  async pull() {
    const sent = { reloaded: [] as string[], rows: [] as string[], removed: [] as string[], pages: [] as string[] };
    for (let more = true; more; ) {
      const { status, body } = await this.ask();
      expect(status, JSON.stringify(body)).toBe(200);
      sent.pages.push(JSON.stringify(body));
      for (const { name, key } of body.start?.schema?.tables ?? []) this.#keys.set(name, key);
      for (const name of body.start?.reloaded ?? []) this.tables.set(name, new Map());
      sent.reloaded.push(...(body.start?.reloaded ?? []));
      for (const { table, removed, rows } of body.tables) {
        const held = this.tables.get(table);
        for (const key of removed) {
          expect(held.delete(`${key}`), `${table} ${key} was never sent`).toBe(true);
          sent.removed.push(`${table} ${key}`);
        }
        for (const row of rows) {
          const key = `${this.#keys.get(table).map((place) => row[place])}`;
          held.set(key, JSON.stringify(row));
          sent.rows.push(`${table} ${key}`);
        }
      }
      ({ cursor: this.cursor, more } = body);
    }
    return sent;
  }

  rows(table: string) {
    return [...this.tables.get(table).values()].sort();
  }

  /** Opens a live socket. The result says whether anything has been announced on it since the last call. */
  async listen() {
    const socket = new WebSocket(
      `${this.service.url.replace("http", "ws")}${this.db}/sync/live`,
      protocolsFor(this.token),
    );
    onTestFinished(() => socket.close());
    await once(socket, "open");
    let wasWoken = false;
    let onAnswer = () => {};
    socket.onmessage = ({ data }) => {
      if (data === "pong") onAnswer();
      else wasWoken = true;
    };
    socket.onclose = () => onAnswer();
    return async () => {
      // An announcement leaves before the writer's answer, and so before the answer to this.
      if (socket.readyState === WebSocket.OPEN) socket.send("ping");
      if (socket.readyState !== WebSocket.CLOSED) await new Promise<void>((resolve) => (onAnswer = resolve));
      const result = socket.readyState === WebSocket.OPEN ? wasWoken : "closed";
      wasWoken = false;
      return result;
    };
  }
}
