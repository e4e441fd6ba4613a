// A database, and a file of each kind of replica whose queue uses all that the format can say.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { KINDS, openReplica } from "../../../client/replica/devices.ts";
import { ADMIN_KEY } from "../contents.ts";
import type { Checkout } from "./checkout.ts";

const SCHEMA = [
  "CREATE TABLE stock(id TEXT PRIMARY KEY, quantity, note, owner DEFAULT (auth('sub')))",
  "CREATE TABLE tags(id INTEGER PRIMARY KEY, name UNIQUE, uses)",
  "CREATE TABLE log(what)",
  "CREATE TRIGGER logged AFTER INSERT ON stock BEGIN INSERT INTO log VALUES (new.id); END",
  "INSERT INTO stock(id, quantity) VALUES ('a', 100)",
];

export async function writeReplicas({ client, serving }: Checkout, folder: string): Promise<string[]> {
  const token = await serving(folder, async (server) => {
    const db = new client.DatabaseClient({ url: `${server}/db/shop`, token: ADMIN_KEY });
    await db.create();
    await db.batch(SCHEMA);
    const { token } = await db.createToken({ access: "write", claims: { sub: "ann" } });
    for (const kind of KINDS) {
      const path = join(folder, `${kind}.sqlite`);
      const replica = await openReplica({ url: db.url, token, kind, path, counters: { stock: ["quantity"] } });
      await replica.sync();
      replica.db.exec(`INSERT INTO stock(id) VALUES ('${kind} taken')`);
      await db.sql(`INSERT INTO stock(id) VALUES ('${kind} taken')`);
      await replica.sync();
      replica.db.exec(`CREATE TABLE drafts(text); INSERT INTO drafts VALUES ('${kind}');
        BEGIN; SELECT note FROM stock; UPDATE stock SET quantity = quantity - 1, note = NULL WHERE id = 'a'; COMMIT;
        INSERT INTO tags(name, uses) VALUES ('red', 1) ON CONFLICT DO UPDATE SET uses = uses + 1;
        REPLACE INTO stock(id, quantity) VALUES ('${kind} taken', 5)`);
      await replica.close();
    }
    await db.sql("UPDATE stock SET quantity = 50, note = 'overwritten' WHERE id = 'a'");
    return token;
  });
  writeFileSync(join(folder, "manifest.json"), JSON.stringify({ writtenAt: Date.now(), token }));
  return ["manifest.json", "data", ...KINDS.map((kind) => `${kind}.sqlite`)];
}
