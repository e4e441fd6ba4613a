import { Random } from "../../test/support/random.ts";
import type { Call, Cell } from "../protocol.ts";
import { type Dataset, fill } from "./dataset.ts";

const PRODUCTS = 1000;
const ORDERS_PER_CUSTOMER = 10;
export const STATUSES: readonly string[] = ["new", "paid", "packed", "shipped", "delivered", "returned"];

const WORDS: readonly string[] = `amber birch cedar delta ember fjord grove harbor island juniper kestrel lagoon meadow
  nectar orchid pebble quartz river summit timber umber valley willow yarrow zephyr café Zürich Malmö`.split(/\s+/);
const COUNTRIES: readonly string[] = "AR AU BR CA CH DE ES FR GB IN IT JP KE MX NL NO PL SE US ZA".split(" ");

const SCHEMA: readonly string[] = [
  "CREATE TABLE products (id INTEGER PRIMARY KEY, sku TEXT NOT NULL, name TEXT NOT NULL, category INTEGER, price REAL)",
  "CREATE TABLE customers (id INTEGER PRIMARY KEY, email TEXT NOT NULL UNIQUE, name TEXT NOT NULL, country TEXT)",
  `CREATE TABLE orders (
    id INTEGER PRIMARY KEY, customer_id INTEGER NOT NULL, sku TEXT NOT NULL, status TEXT NOT NULL,
    quantity INTEGER NOT NULL, amount REAL NOT NULL, placed_at TEXT NOT NULL, note TEXT, details TEXT)`,
];
export const ORDER_COLUMNS = "customer_id, sku, status, quantity, amount, placed_at, note, details";
export const ORDER_INDEXES: readonly string[] = [
  "CREATE INDEX orders_by_customer ON orders (customer_id)",
  "CREATE INDEX orders_by_time ON orders (placed_at)",
  "CREATE INDEX orders_by_status ON orders (status, amount)",
];

/** A generated shop. `orders` has the given number of rows and three indexes; no index covers `sku`. */
export function shopDataset(orders: number, indexes: readonly string[] = ORDER_INDEXES): Dataset {
  return {
    name: `shop-${orders}`,
    schema: [...SCHEMA, ...indexes],
    *transactions(): Generator<Call[]> {
      const random = new Random(1);
      yield* fill("products", PRODUCTS, (id) => productRow(random, id));
      yield* fill("customers", orders / ORDERS_PER_CUSTOMER, (id) => customerRow(random, id));
      yield* fill("orders", orders, (id) => [id, ...orderValues(random, orders)]);
    },
  };
}

function productRow(random: Random, id: number): Cell[] {
  return [id, sku(id), phrase(random, 2), random.int(1, 50), anyAmount(random)];
}

function customerRow(random: Random, id: number): Cell[] {
  return [id, email(id), phrase(random, 2), random.pick(COUNTRIES)];
}

/** Every column but `id`, for a shop of `orders` orders. */
export function orderValues(random: Random, orders: number): Cell[] {
  const details = {
    channel: random.pick(["web", "app", "phone"]),
    box: { kg: random.int(1, 40) },
    tags: [anyWord(random)],
  };
  return [
    anyCustomer(random, orders),
    sku(random.int(1, PRODUCTS)),
    random.pick(STATUSES),
    random.int(1, 20),
    anyAmount(random),
    anyTime(random),
    random.chance(0.1) ? null : `${phrase(random, 3)} ${random.int(1, 99_999)}`,
    JSON.stringify(details),
  ];
}

function sku(id: number): string {
  return `SKU-${((id * 7919) % 100_000).toString().padStart(5, "0")}`;
}

export function email(id: number): string {
  return `${WORDS[id % WORDS.length]}.${id}@example.com`;
}

export function anyCustomer(random: Random, orders: number): number {
  return random.int(1, orders / ORDERS_PER_CUSTOMER);
}

export function anyAmount(random: Random): number {
  return random.int(100, 99_999) / 100;
}

/** A second of 2024 or 2025, as SQLite writes it. */
export function anyTime(random: Random): string {
  const time = new Date(random.int(Date.UTC(2024, 0) / 1000, Date.UTC(2026, 0) / 1000 - 1) * 1000);
  return time.toISOString().slice(0, 19).replace("T", " ");
}

export function anyWord(random: Random): string {
  return random.pick(WORDS);
}

function phrase(random: Random, words: number): string {
  return Array.from({ length: words }, () => anyWord(random)).join(" ");
}
