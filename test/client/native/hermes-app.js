// The app that hermes.test.ts runs on Hermes. `ask` reaches the test, which has the SQLite and the network.
import "./hermes-globals.js";
import { DatabaseClient } from "quiredb/client";
import { opDriver, Replica } from "quiredb/native";

const database = {
  executeSync: (sql, values) => ask("executeSync", sql, values),
  executeRawSync: (sql, values) => ask("executeRawSync", sql, values),
  prepareStatement(sql) {
    let bound;
    return {
      bindSync(values) {
        bound = values;
      },
      executeSync: () => ask("executeRawSync", sql, bound),
    };
  },
};

async function main() {
  const { url, token } = ask("start");
  const options = { url, token, retries: 0, driver: opDriver(database), counters: { items: ["quantity"] } };
  const first = await Replica.open(options);
  const shown = [];
  first.subscribe("SELECT title, quantity FROM items", (rows) => shown.push(rows));
  await first.sync();

  ask("setOnline", false);
  first.db.transaction(() => {
    first.db.prepare("UPDATE items SET quantity = quantity + :more").run({ more: 2 });
    first.db
      .prepare("INSERT INTO items(id, title, photo) VALUES (?, ?, ?) ON CONFLICT DO NOTHING")
      .run("b", "Thé", new Uint8Array([0, 255]));
  })();
  const offline = await first.sync().catch((error) => [error.code, first.status.pending]);
  await first.close();

  ask("setOnline", true);
  const client = new DatabaseClient({ url, token });
  await client.sql("UPDATE items SET quantity = quantity + ? WHERE title = ?", [10, "Milk"]);
  const second = await Replica.open(options);
  const result = await second.sync();
  const sql = "SELECT title, quantity, owner, hex(photo) FROM items ORDER BY id";
  const onServer = await client.transaction(async (transaction) => (await transaction.sql(sql)).rows);
  const imported = await client.import("a,b\n1,2\n", { table: "sheet", contentType: "text/csv" });
  return {
    engine: HermesInternal.getRuntimeProperties()["OSS Release Version"],
    shown,
    offline,
    result,
    onServer,
    imported,
    onDevice: second.db.prepare(sql).raw().all(),
  };
}

main().then(
  (report) => ask("finish", report),
  (error) => ask("finish", { failure: `${error} ${error.stack}` }),
);
runTasks();
