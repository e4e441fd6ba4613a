import { expect, test } from "vitest";
import { DatabaseClient } from "../../../client/index.ts";
import { Random } from "../../support/random.ts";
import { memoryDisk } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { askSqlite } from "../sqlite-files.ts";

const service = serviceForTests(undefined, {}, memoryDisk());
const ACCOUNTS = 8;
const OPENING_BALANCE = 100;
const BALANCES = "SELECT balance FROM accounts ORDER BY id";
/** The padding gives each account a page. A transfer that overdraws fails after its first half. */
const BANK = `
  CREATE TABLE accounts(id INTEGER PRIMARY KEY, balance INTEGER CHECK (balance >= 0), pad);
  INSERT INTO accounts SELECT key, ${OPENING_BALANCE}, zeroblob(3000) FROM json_each('[${Array(ACCOUNTS).fill(0)}]');
  CREATE TABLE orders(source, target, amount);
  CREATE TRIGGER pay AFTER INSERT ON orders BEGIN
    UPDATE accounts SET balance = balance + NEW.amount WHERE id = NEW.target;
    UPDATE accounts SET balance = balance - NEW.amount WHERE id = NEW.source;
  END`;

const add = (id: number, amount: number) => ({
  sql: "UPDATE accounts SET balance = balance + ? WHERE id = ?",
  params: [amount, id],
});

type Transfer = (db: DatabaseClient, source: number, target: number, amount: number) => Promise<unknown>;

/** Reads each balance and writes it back in later requests, so a lost update would change the total. */
const interactive =
  (behavior: "immediate" | "deferred"): Transfer =>
  (db, source, target, amount) =>
    db.transaction(
      async (transaction) => {
        for (const [id, change] of [
          [target, amount],
          [source, -amount],
        ]) {
          const [[balance]] = (await transaction.sql<[number]>("SELECT balance FROM accounts WHERE id = ?", [id])).rows;
          await transaction.sql("UPDATE accounts SET balance = ? WHERE id = ?", [balance + change, id]);
        }
      },
      { behavior },
    );

const WRITERS: Record<string, Transfer> = {
  batch: (db, source, target, amount) => db.batch([add(target, amount), add(source, -amount)]),
  rest: (db, source, target, amount) => db.rest("POST", "orders", { json: { source, target, amount } }),
  immediate: interactive("immediate"),
  deferred: interactive("deferred"),
};

const READERS: Record<string, (db: DatabaseClient) => Promise<unknown[]>> = {
  sql: async (db) => (await db.sql(BALANCES)).rows.flat(),
  rest: async (db) => (await db.rest("GET", "accounts", { query: { select: "balance" } })).map((row) => row.balance),
  file: async (db) => askSqlite(await (await db.download()).bytes(), BALANCES).flat(),
  transaction: (db) =>
    db.transaction(
      async (transaction) => {
        const first = await transaction.sql("SELECT balance FROM accounts WHERE id % 2 = 0");
        return [...first.rows, ...(await transaction.sql("SELECT balance FROM accounts WHERE id % 2 = 1")).rows].flat();
      },
      { behavior: "deferred" },
    ),
};

test("concurrent transfers keep their total at every read, and each acknowledged one is applied once", async () => {
  const db = new DatabaseClient({ url: service.url + (await service.create(BANK)), token: ADMIN_KEY });
  const expected = Array(ACCOUNTS).fill(OPENING_BALANCE);
  const refusals = new Set<string>();
  let isWriting = true;

  async function write(transfer: Transfer, seed: number) {
    const random = new Random(seed);
    for (let applied = 0; applied < 6; ) {
      const [source, target, amount] = [random.int(0, ACCOUNTS - 1), random.int(0, ACCOUNTS - 1), random.int(1, 120)];
      try {
        await transfer(db, source, target, amount);
        expected[source] -= amount;
        expected[target] += amount;
        applied++;
      } catch (error) {
        refusals.add(/CHECK constraint/.test(error.message) ? "overdrawn" : error.code);
      }
    }
  }

  async function read([name, balancesOf]: [string, (typeof READERS)[string]]) {
    const seen = new Set<string>();
    while (isWriting) {
      const balances = (await balancesOf(db)) as number[];
      expect(
        balances.reduce((sum, balance) => sum + balance),
        name,
      ).toBe(ACCOUNTS * OPENING_BALANCE);
      seen.add(`${balances}`);
    }
    expect(seen.size, name).toBeGreaterThan(1);
  }

  const writing = Promise.all([...Object.values(WRITERS), ...Object.values(WRITERS)].map(write)).finally(() => {
    isWriting = false;
  });
  await Promise.all([writing, ...Object.entries(READERS).map(read)]);
  expect(await READERS.sql(db)).toEqual(expected);
  expect([...refusals].filter((code) => code !== "SQLITE_BUSY_SNAPSHOT")).toEqual(["overdrawn"]);
});
