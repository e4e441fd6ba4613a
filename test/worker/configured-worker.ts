import { createWorker } from "quiredb/worker";

const worker = createWorker({
  schemas: {
    shop: [
      { name: "0000", sql: "CREATE TABLE words(word TEXT COLLATE by_length)" },
      { name: "0001", sql: "CREATE INDEX shouted ON words(shout(word))" },
    ],
    broken: [
      { name: "0000_fine", sql: "CREATE TABLE t(a)" },
      { name: "0001_faulty", sql: "CREATE INDEX i ON missing(a)" },
    ],
  },
  extend(database) {
    database.function("shout", { deterministic: true }, (text) => `${text}!`);
    database.collation("by_length", (left, right) => left.length - right.length);
    database.table("letters", {
      columns: ["letter"],
      parameters: ["word"],
      *rows(word) {
        for (const letter of String(word)) yield [letter];
      },
    });
  },
  limits: {
    pageCacheBytes: 256 * 1024,
    maxBodyBytes: 1000,
    maxFileBytes: 8 * 1024 * 1024,
    maxSteps: 2_000_000,
    maxResultBytes: 2000,
    maxRestRows: 3,
    writeWaitMilliseconds: 300,
    transferIdleMilliseconds: 1500,
  },
});

export const { Tenant, Catalog } = worker;
export default worker.handler;
