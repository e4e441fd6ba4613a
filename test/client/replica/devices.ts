import { DatabaseSync } from "node:sqlite";
import { Replica, type ReplicaOptions } from "../../../client/index.ts";
import { Replica as NativeReplica, nodeDriver } from "../../../client/native/index.ts";
import { fileStore } from "../../../node/index.ts";
import { ADMIN_KEY, type Service } from "../../support/service.ts";

export const NOTES = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, title TEXT UNIQUE, body TEXT DEFAULT '');
  INSERT INTO notes VALUES (1, 'ann', 'one', 'a'), (2, 'bob', 'two', 'b')`;

export type Kind = "engine" | "native";
export const KINDS: Kind[] = ["engine", "native"];
/** The kind of replica that a test gets unless it asks for one. `../native/shared-rules.test.ts` changes it. */
export const usual: { kind: Kind } = { kind: "engine" };

export type DeviceOptions = Partial<ReplicaOptions> & { kind?: Kind; path?: string };

/** Opens a replica of either kind, in memory or in the file at `path`. */
export async function openReplica({ kind = usual.kind, path, ...options }: DeviceOptions & { url: string }) {
  if (kind === "engine") return Replica.open({ store: path === undefined ? undefined : fileStore(path), ...options });
  const database = new DatabaseSync(path ?? ":memory:");
  database.exec("PRAGMA synchronous = OFF");
  return (await NativeReplica.open({ ...options, driver: nodeDriver(database) })) as unknown as Replica;
}

/** A replica that has synced once, and that keeps the text of every answer. */
export async function device(service: Service, db: string, options: DeviceOptions = {}) {
  const answers: string[] = [];
  const listening = async (url: string, init: RequestInit) => {
    const response = await (options.fetch ?? fetch)(url, init);
    answers.push(await response.clone().text());
    return response;
  };
  const url = `${service.url}${db}/`;
  const replica = await openReplica({ url, token: ADMIN_KEY, retries: 0, ...options, fetch: listening });
  await replica.sync();
  return Object.assign(replica, { answers, rows: (sql: string) => replica.db.prepare(sql).raw().all() });
}

export async function refusalCodes(replica: Replica) {
  return (await replica.sync()).refused.map(({ code }) => code);
}
