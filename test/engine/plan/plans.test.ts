import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";

const SCHEMA = `
  CREATE TABLE customers(id INTEGER PRIMARY KEY, email TEXT UNIQUE, name TEXT COLLATE nocase, country TEXT, notes TEXT);
  CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, status TEXT, amount REAL, sku TEXT, details TEXT);
  CREATE TABLE products(sku TEXT, price REAL);
  CREATE INDEX by_name ON customers(name);
  CREATE INDEX by_customer ON orders(customer);
  CREATE INDEX by_status ON orders(status, amount);
  CREATE INDEX by_channel ON orders(details ->> 'channel');
  CREATE INDEX large ON orders(sku) WHERE amount > 900;
  CREATE VIEW named_orders AS SELECT o.*, c.email FROM orders o JOIN customers c ON c.id = o.customer;
  CREATE VIEW totals AS SELECT customer, sum(amount) AS total FROM orders GROUP BY customer;
  INSERT INTO customers SELECT value, value || '@example.com', 'Name ' || value, 'c' || (value % 20), printf('%.80c', 'n') FROM generate_series(1, 2000);
  INSERT INTO orders SELECT value, value % 2000 + 1, 's' || (value % 2), value % 1000, 'k' || (value % 50), json_object('channel', value % 700) FROM generate_series(1, 20000);
  INSERT INTO products SELECT 'k' || value, value FROM generate_series(0, 49);`;

const db = new Database();
db.exec(SCHEMA);

function plan(sql, database = db) {
  return database
    .prepare(`EXPLAIN QUERY PLAN ${sql}`)
    .all()
    .map((row) => row.detail);
}

function pagesRead(sql, ...parameters) {
  const { pager } = connectionOf(db).databaseAt(0);
  const statement = db.prepare(sql);
  const before = pager.pagesRead;
  expect(statement.all(...parameters).length).toBeGreaterThan(0);
  return pager.pagesRead - before;
}

describe("one table", () => {
  test.each([
    ["SELECT * FROM orders WHERE id = 5 AND customer = 6", ["SEARCH orders USING INTEGER PRIMARY KEY (rowid=?)"]],
    [
      "SELECT * FROM orders WHERE id BETWEEN 5 AND 9",
      ["SEARCH orders USING INTEGER PRIMARY KEY (rowid>? AND rowid<?)"],
    ],
    [
      "SELECT id, amount FROM orders WHERE status = 's1' AND amount < 5",
      ["SEARCH orders USING COVERING INDEX by_status (status=? AND amount<?)"],
    ],
    ["SELECT sku FROM orders WHERE customer IN (1, 2, 3)", ["SEARCH orders USING INDEX by_customer (customer=?)"]],
    [
      "SELECT sku FROM orders WHERE customer = 1 OR customer = 2",
      ["SEARCH orders USING INDEX by_customer (customer=?)"],
    ],
    [
      "SELECT sku FROM orders WHERE customer = 1 OR id = 2",
      [
        "MULTI-INDEX OR",
        "INDEX 1",
        "SEARCH orders USING INDEX by_customer (customer=?)",
        "INDEX 2",
        "SEARCH orders USING INTEGER PRIMARY KEY (rowid=?)",
      ],
    ],
    [
      "SELECT country FROM customers WHERE name LIKE 'name 19%'",
      ["SEARCH customers USING INDEX by_name (name>? AND name<?)"],
    ],
    [
      "SELECT country FROM customers WHERE email GLOB '19*'",
      ["SEARCH customers USING INDEX sqlite_autoindex_customers_1 (email>? AND email<?)"],
    ],
    ["SELECT country FROM customers WHERE email LIKE 'a%'", ["SCAN customers"]],
    ["SELECT sku FROM orders WHERE details ->> 'channel' = 3", ["SEARCH orders USING INDEX by_channel (<expr>=?)"]],
    ["SELECT details FROM orders WHERE sku = 'k1' AND amount > 900", ["SEARCH orders USING INDEX large (sku=?)"]],
    ["SELECT details FROM orders WHERE sku = 'k1'", ["SCAN orders"]],
    ["SELECT sku FROM orders WHERE +customer = 1", ["SCAN orders"]],
    [
      "SELECT * FROM orders WHERE status = 's1' ORDER BY amount DESC, id DESC",
      ["SEARCH orders USING INDEX by_status (status=?)"],
    ],
    ["SELECT * FROM orders ORDER BY customer NULLS LAST LIMIT 5", ["SCAN orders USING INDEX by_customer"]],
    [
      "SELECT * FROM orders ORDER BY customer, sku LIMIT 5",
      ["SCAN orders USING INDEX by_customer", "USE SORTER FOR LAST TERMS OF ORDER BY"],
    ],
    [
      "SELECT status, sum(amount) FROM orders GROUP BY status ORDER BY status",
      ["SCAN orders USING COVERING INDEX by_status"],
    ],
    ["SELECT sku, count(*) FROM orders GROUP BY sku ORDER BY sku DESC", ["SCAN orders", "USE HASH TABLE FOR GROUP BY"]],
    ["SELECT DISTINCT customer FROM orders", ["SCAN orders USING COVERING INDEX by_customer"]],
  ])("%s", (sql, expected) => {
    expect(plan(sql)).toEqual(expected);
  });
});

describe("joins and subqueries", () => {
  const byEmail = "SEARCH c USING COVERING INDEX sqlite_autoindex_customers_1 (email=?)";
  const byCustomer = "SEARCH o USING INDEX by_customer (customer=?)";
  test.each([
    ["SELECT o.sku FROM orders o, customers c WHERE c.id = o.customer AND c.email = 'x'", [byEmail, byCustomer]],
    [
      "SELECT o.sku FROM orders o LEFT JOIN customers c ON c.id = o.customer WHERE c.email = 'x'",
      [byEmail, byCustomer],
    ],
    ["SELECT sku FROM named_orders WHERE email = 'x'", [byEmail, byCustomer]],
    [
      "SELECT o.sku FROM orders o CROSS JOIN customers c WHERE c.id = o.customer AND c.country = 'x'",
      ["SCAN o", "SEARCH c USING INTEGER PRIMARY KEY (rowid=?)"],
    ],
    [
      "SELECT p.price FROM products p JOIN orders o ON p.sku = o.sku",
      ["SCAN o", "SEARCH p USING HASH TABLE", "SCAN p"],
    ],
    [
      "SELECT * FROM totals WHERE customer = 7",
      ["CO-ROUTINE totals", "SEARCH orders USING INDEX by_customer (customer=?)", "SCAN totals"],
    ],
    [
      "SELECT (SELECT price FROM products p WHERE p.sku = o.sku) FROM orders o",
      ["SCAN o", "CORRELATED SCALAR SUBQUERY 1", "SEARCH p USING HASH TABLE", "SCAN p"],
    ],
    [
      "SELECT o.id FROM products p FULL JOIN orders o ON o.customer BETWEEN p.price AND p.price + 1",
      [
        "SCAN p",
        "SEARCH o USING COVERING INDEX by_customer (customer>? AND customer<?)",
        "SEARCH o USING HASH TABLE FULL-JOIN",
        "SCAN o USING COVERING INDEX by_customer",
      ],
    ],
    [
      "SELECT o.id FROM products p RIGHT JOIN orders o ON o.sku > p.sku",
      ["SCAN p", "SEARCH o USING HASH TABLE RIGHT-JOIN", "SCAN o"],
    ],
  ])("%s", (sql, expected) => {
    expect(plan(sql)).toEqual(expected);
  });

  test("a chain of forty tables, written in no useful order, is followed from its one known row", () => {
    const links = Array.from({ length: 40 }, (_, n) => (n * 7) % 40);
    const where = links.map((n) => (n === 39 ? "t39.id = 1" : `t${n}.id = t${n + 1}.customer`));
    const details = plan(`SELECT 1 FROM ${links.map((n) => `orders t${n}`).join(", ")} WHERE ${where.join(" AND ")}`);
    expect(details.filter((detail) => detail.endsWith("INTEGER PRIMARY KEY (rowid=?)"))).toHaveLength(40);
  });

  test("ANALYZE turns the planner away from an index that selects half the table", () => {
    const analyzed = new Database(db.serialize());
    const sql = "SELECT sku FROM orders WHERE status = 's1' AND customer BETWEEN 1 AND 5";
    expect(plan(sql, analyzed)).toEqual(["SEARCH orders USING INDEX by_status (status=?)"]);
    analyzed.exec("ANALYZE");
    expect(plan(sql, analyzed)).toEqual(["SEARCH orders USING INDEX by_customer (customer>? AND customer<?)"]);
  });
});

describe("pages read", () => {
  test("a scan reads the whole table", () => {
    expect(pagesRead("SELECT max(sku) FROM orders")).toBeGreaterThan(150);
  });

  test.each([
    ["SELECT * FROM orders WHERE id = 777", []],
    ["SELECT max(id) FROM orders", []],
    ["SELECT min(customer) FROM orders", []],
    ["SELECT max(amount), sku FROM orders WHERE status = 's1'", []],
    ["SELECT id FROM orders ORDER BY customer DESC LIMIT 20", []],
    ["SELECT id FROM customers WHERE name LIKE ?", ["NAME 199%"]],
    ["SELECT DISTINCT status FROM orders LIMIT 1", []],
    ["SELECT EXISTS (SELECT * FROM orders ORDER BY sku)", []],
  ])("%s reads a few", (sql, parameters) => {
    expect(pagesRead(sql, ...parameters)).toBeLessThan(10);
  });

  test.each([
    "SELECT (SELECT max(sku) FROM both WHERE id BETWEEN c.id AND c.id + 2) FROM customers c WHERE c.id = 7",
    "SELECT sku FROM customers c JOIN both ON both.id = c.id WHERE c.email = '7@example.com'",
  ])("%s seeks in each part of a UNION ALL", (sql) => {
    const both = "WITH both AS (SELECT id, sku FROM orders UNION ALL SELECT id, notes FROM customers)";
    expect(pagesRead(`${both} ${sql}`)).toBeLessThan(20);
  });
});
