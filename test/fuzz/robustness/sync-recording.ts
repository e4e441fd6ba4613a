// The messages of real syncs between a replica and the server, for the fuzzers of both ends to mutate.
import { Replica, type ReplicaOptions } from "../../../client/index.ts";
import { ADMIN_KEY, ask, DATABASE, freshDatabase } from "./http.ts";
import type { Probe } from "./probe.ts";

export const SYNCED_SCHEMA = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, title TEXT UNIQUE, body DEFAULT '', size AS (length(body)));
  CREATE TABLE tags(note REFERENCES notes ON DELETE CASCADE, label TEXT, weight REAL, PRIMARY KEY (note, label)) WITHOUT ROWID;
  CREATE TABLE log(entry);
  CREATE INDEX by_label ON tags(label);
  CREATE VIEW titles AS SELECT title FROM notes;
  CREATE TRIGGER logged AFTER DELETE ON notes BEGIN INSERT INTO log VALUES (old.title); END;
  INSERT INTO notes VALUES (1, 'one', x'00ff'), (2, 'two', 9007199254740993), (3, 'three', 1e999);
  INSERT INTO tags VALUES (1, 'a', 1.0), (2, 'b', 0.5)`;

/** What the device does before each sync, and what another client does meanwhile. */
export const ROUNDS: readonly { readonly local: string; readonly remote: string }[] = [
  { local: "", remote: "SELECT 1" },
  {
    local: `INSERT INTO notes(title) VALUES ('four'); UPDATE notes SET body = 'mine', title = 'uno' WHERE id = 1;
      INSERT INTO notes(title) VALUES ('taken'); BEGIN; INSERT INTO tags VALUES (3, 'c', 2); INSERT INTO log VALUES (x'01'); COMMIT`,
    remote: "UPDATE notes SET body = 'theirs' WHERE id = 1; INSERT INTO notes VALUES (9, 'taken', 2.0)",
  },
  {
    local: "DELETE FROM notes WHERE id = 2; UPDATE tags SET label = 'z' WHERE note = 1",
    remote: "ALTER TABLE log ADD level DEFAULT 1; DELETE FROM tags WHERE note = 3; DROP VIEW titles",
  },
];

export interface Message {
  readonly path: string;
  readonly request: unknown;
  readonly answer: unknown;
}

export function openReplica(probe: Probe, send: ReplicaOptions["fetch"]): Promise<Replica> {
  const url = probe.server + DATABASE;
  return Replica.open({ url, token: ADMIN_KEY, retries: 0, fetch: send, onConflict: ({ local }) => local });
}

/** The names that are random in each recording, which would make a seed stand for different cases. */
function withFixedNames(key: string, value: unknown): unknown {
  return ["device", "nonce", "cursor"].includes(key) && typeof value === "string" ? `some-${key}` : value;
}

async function record(probe: Probe): Promise<Message[]> {
  const messages: Message[] = [];
  await freshDatabase(probe, SYNCED_SCHEMA);
  const replica = await openReplica(probe, async (url, init) => {
    const response = await fetch(url, init);
    const [request, answer] = [`${init.body}`, await response.clone().text()].map((text) =>
      JSON.parse(text, withFixedNames),
    );
    messages.push({ path: url.slice(url.indexOf("/sync/")), request, answer });
    return response;
  });
  for (const { local, remote } of ROUNDS) {
    replica.db.exec(local);
    await ask(probe, "POST", "/sql", { sql: remote });
    await replica.sync();
  }
  await replica.close();
  return messages;
}

let recording: Promise<Message[]> | undefined;

export function recordedMessages(probe: Probe): Promise<Message[]> {
  recording ??= record(probe);
  return recording;
}
