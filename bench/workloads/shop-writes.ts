import { anyAmount, anyCustomer, anyTime, ORDER_COLUMNS, orderValues, STATUSES } from "../datasets/shop.ts";
import type { Workload } from "./workload.ts";

const INSERT_ORDER = "INSERT INTO orders VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)";
/** Reads the table and each of its indexes. */
const CHECK_ORDERS = `SELECT count(*) AS n, sum(id % 97 * quantity) AS quantities, sum(length(note)) AS notes,
    (SELECT sum(id % 97 * customer_id) FROM orders WHERE customer_id > 0) AS customers,
    (SELECT sum(id) FROM orders WHERE placed_at >= '2025') AS late,
    (SELECT sum(amount) FROM orders WHERE status = 'paid') AS paid
  FROM orders`;

/** Changes all three indexes of one order. */
export function moveOrder(orders: number): Required<Pick<Workload, "params">> & { readonly sql: string } {
  return {
    sql: "UPDATE orders SET customer_id = ?, placed_at = ?, status = ?, amount = ? WHERE id = ?",
    params: (random) => [
      anyCustomer(random, orders),
      anyTime(random),
      random.pick(STATUSES),
      anyAmount(random),
      random.int(1, orders),
    ],
  };
}

export function shopWrites(orders: number): Workload[] {
  return [...inserts(orders), ...updates(orders), ...deletes(orders), ...INDEX_BUILDS];
}

function inserts(orders: number): Workload[] {
  const write = { check: CHECK_ORDERS, after: [`DELETE FROM orders WHERE id > ${orders}`] };
  return [
    {
      name: "insert: rows in one transaction",
      sql: INSERT_ORDER,
      params: (random) => orderValues(random, orders),
      write: { ...write, calls: orders / 20 },
    },
    {
      name: "insert: a commit for each row",
      sql: INSERT_ORDER,
      params: (random) => orderValues(random, orders),
      write: { ...write, calls: 1000, commitEach: true },
    },
    {
      name: "insert: from a query",
      sql: `INSERT INTO orders (${ORDER_COLUMNS}) SELECT ${ORDER_COLUMNS} FROM orders WHERE id % 10 = 3 ORDER BY id`,
      write: { ...write, calls: 1 },
    },
  ];
}

function updates(orders: number): Workload[] {
  return [
    {
      name: "update: indexed columns by key",
      ...moveOrder(orders),
      write: { calls: orders / 50, check: CHECK_ORDERS },
    },
    {
      name: "update: a scan of the table",
      sql: "UPDATE orders SET quantity = quantity % 20 + 1 WHERE id % 4 = 0",
      write: { calls: 1, check: CHECK_ORDERS },
    },
    {
      name: "update: upsert",
      sql: `INSERT INTO orders (id, ${ORDER_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
        ON CONFLICT (id) DO UPDATE SET quantity = excluded.quantity, note = excluded.note`,
      params: (random) => [random.int(1, orders), ...orderValues(random, orders)],
      write: { calls: orders / 20, check: CHECK_ORDERS },
    },
  ];
}

function deletes(orders: number): Workload[] {
  const before = [`INSERT INTO orders SELECT id + ${orders}, ${ORDER_COLUMNS} FROM orders WHERE id <= ${orders / 10}`];
  const write = { check: CHECK_ORDERS, before, after: [`DELETE FROM orders WHERE id > ${orders}`] };
  return [
    {
      name: "delete: by key",
      sql: "DELETE FROM orders WHERE id = ?",
      params: (random) => [orders + random.int(1, orders / 10)],
      write: { ...write, calls: orders / 20 },
    },
    {
      name: "delete: a filtered range",
      sql: `DELETE FROM orders WHERE id > ${orders} AND quantity > 4`,
      write: { ...write, calls: 1 },
    },
  ];
}

const INDEX_BUILDS: readonly Workload[] = [
  {
    name: "build index: text",
    sql: "CREATE INDEX built ON orders (note)",
    write: {
      calls: 1,
      check: "SELECT id, note FROM orders INDEXED BY built WHERE note > 'm' ORDER BY note, id LIMIT 1000",
      after: ["DROP INDEX built"],
    },
  },
  {
    name: "build index: two numbers",
    sql: "CREATE INDEX built ON orders (quantity, amount)",
    write: {
      calls: 1,
      check: "SELECT id, amount FROM orders INDEXED BY built WHERE quantity = 7 ORDER BY amount, id",
      after: ["DROP INDEX built"],
    },
  },
];
