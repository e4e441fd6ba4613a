import { Replica, type ReplicaOptions } from "../../../client/index.ts";
import { ADMIN_KEY, type Service } from "../../support/service.ts";

export const NOTES = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, title TEXT UNIQUE, body TEXT DEFAULT '');
  INSERT INTO notes VALUES (1, 'ann', 'one', 'a'), (2, 'bob', 'two', 'b')`;

/** A replica that has synced once, and that keeps the text of every answer. */
export async function device(service: Service, db: string, options: Partial<ReplicaOptions> = {}) {
  const answers: string[] = [];
  const listening = async (url: string, init: RequestInit) => {
    const response = await (options.fetch ?? fetch)(url, init);
    answers.push(await response.clone().text());
    return response;
  };
  const url = `${service.url}${db}/`;
  const replica = await Replica.open({ url, token: ADMIN_KEY, retries: 0, ...options, fetch: listening });
  await replica.sync();
  return Object.assign(replica, { answers, rows: (sql: string) => replica.db.prepare(sql).raw().all() });
}

export async function refusalCodes(replica: Replica) {
  return (await replica.sync()).refused.map(({ code }) => code);
}
