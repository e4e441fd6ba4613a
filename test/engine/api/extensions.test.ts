import { describe, expect, test } from "vitest";
import { type Access, Database } from "../../../engine/index.ts";
import { failure } from "./failure.ts";

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();
const numbers = () => new Database().exec("CREATE TABLE t(a); INSERT INTO t VALUES (1), (2), (3), (4)");
const ENDLESS = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n";

describe("scalar functions", () => {
  test("are chosen by their number of arguments", () => {
    const db = new Database().function("f", (a) => `one ${a}`).function("F", (a, b) => `two ${a + b}`);
    expect(db.prepare("SELECT f(1), f(1, 2)").raw().get()).toEqual(["one 1", "two 3"]);
    expect(failure(() => db.prepare("SELECT f()"))).toMatch(/wrong number of arguments/);
    db.function("f", { varargs: true, safeIntegers: true }, (...args) => args.map((arg) => typeof arg).join());
    expect(column(db, "SELECT f(1, 1.0, 'x')")).toEqual(["bigint,number,string"]);
  });

  test("a new definition reaches a statement that is already prepared", () => {
    const db = new Database();
    const query = db.prepare("SELECT upper('a')").pluck();
    db.function("upper", (text) => `<${text}>`);
    expect(query.get()).toBe("<a>");
  });

  test("give REGEXP its meaning", () => {
    const db = numbers().function("regexp", (pattern, text) => new RegExp(pattern).test(text));
    expect(column(db, "SELECT a FROM t WHERE a REGEXP '[24]'")).toEqual([2, 4]);
  });

  test("need `deterministic` for an index, and `directOnly` keeps them out of views", () => {
    const db = numbers().function("loose", (a) => a);
    db.function("twice", { deterministic: true }, (a) => a * 2).function("secret", { directOnly: true }, () => 1);
    expect(failure(() => db.exec("CREATE INDEX i ON t(loose(a))"))).toMatch(/non-deterministic/);
    db.exec("CREATE INDEX i ON t(twice(a)); CREATE VIEW v AS SELECT secret()");
    expect(column(db, "SELECT a FROM t WHERE twice(a) = 6")).toEqual([3]);
    expect(failure(() => column(db, "SELECT * FROM v"))).toMatch(/unsafe use of secret/);
  });

  test("an error that one throws comes out as it is, and undoes only its statement", () => {
    const thrown = new RangeError("no threes");
    const db = numbers().function("picky", (a) => {
      if (a === 3) throw thrown;
      return -a;
    });
    db.exec("BEGIN; INSERT INTO t VALUES (5)");
    expect(() => db.exec("UPDATE t SET a = picky(a)")).toThrow(thrown);
    expect(() => db.exec("INSERT INTO t VALUES (picky(3))")).toThrow(thrown);
    expect([db.inTransaction, column(db, "SELECT a FROM t")]).toEqual([true, [1, 2, 3, 4, 5]]);
  });

  test("a result that SQL cannot hold is refused", () => {
    const db = new Database().function("nothing_back", () => {});
    db.function("later", async () => 1).function("thing", () => ({}));
    expect(column(db, "SELECT nothing_back()")).toEqual([null]);
    expect(failure(() => column(db, "SELECT later()"))).toMatch(/later\(\) returned a promise/);
    expect(failure(() => column(db, "SELECT thing()"))).toMatch(/the result of thing\(\) is of type Object/);
  });
});

describe("aggregates", () => {
  test("start afresh for each group", () => {
    const db = numbers().aggregate("listed", {
      start: (): number[] => [],
      step: (list, value) => void list.push(value),
      result: (list) => list.join("+"),
    });
    expect(column(db, "SELECT listed(a) FROM t GROUP BY a % 2")).toEqual(["2+4", "1+3"]);
    expect(column(db, "SELECT listed(a) FROM t WHERE 0")).toEqual([""]);
  });

  test.each([true, false])("serve as window functions (inverse: %s)", (withInverse) => {
    let inverses = 0;
    const inverse = (total: number, value: number) => {
      inverses++;
      return total - value;
    };
    const db = numbers().aggregate("added", {
      start: 0,
      step: (total, value) => total + value,
      ...(withInverse && { inverse }),
    });
    expect(column(db, "SELECT added(a) OVER (ORDER BY a ROWS 1 PRECEDING) FROM t")).toEqual([1, 3, 5, 7]);
    expect(inverses > 0).toBe(withInverse);
  });
});

test("a collation orders, compares and indexes", () => {
  const db = new Database().collation("by_length", (left, right) => left.length - right.length);
  db.exec("CREATE TABLE t(a COLLATE by_length UNIQUE); INSERT INTO t VALUES ('ccc'), ('z'), ('bb')");
  expect(column(db, "SELECT a FROM t ORDER BY a")).toEqual(["z", "bb", "ccc"]);
  expect(column(db, "SELECT a FROM t WHERE a = 'xx'")).toEqual(["bb"]);
  expect(failure(() => db.exec("INSERT INTO t VALUES ('y')"))).toMatch(/UNIQUE/);
});

test("a collation that throws halfway through a write leaves no half of it", () => {
  const db = new Database().collation("touchy", (left, right) => {
    if (left === "bad" || right === "bad") throw new Error("cannot compare");
    return left.localeCompare(right);
  });
  db.exec(
    "CREATE TABLE t(a); CREATE INDEX i ON t(a COLLATE touchy); CREATE INDEX j ON t(a); INSERT INTO t VALUES ('a')",
  );
  expect(() => db.exec("BEGIN; INSERT INTO t VALUES ('bad')")).toThrow("cannot compare");
  expect([column(db, "SELECT a FROM t NOT INDEXED"), column(db, "PRAGMA integrity_check")]).toEqual([["a"], ["ok"]]);
});

describe("table functions", () => {
  test("take arguments from the call, from WHERE and from a join, and are closed when left early", () => {
    let open = 0;
    const db = numbers().table("upto", {
      columns: ["n"],
      parameters: ["last"],
      *rows(last = 2) {
        open++;
        try {
          for (let n = 1; n <= last; n++) yield n % 2 ? [n] : { n };
        } finally {
          open--;
        }
      },
    });
    expect(column(db, "SELECT n FROM upto")).toEqual([1, 2]);
    expect(db.prepare("SELECT n, last FROM upto WHERE last = 1").all()).toEqual([{ n: 1, last: 1 }]);
    expect(column(db, "SELECT count(*) FROM t, upto(t.a)")).toEqual([10]);
    expect(column(db, "SELECT (SELECT n FROM upto(1e9 + a)) FROM t")).toEqual([1, 1, 1, 1]);
    expect(open).toBe(0);
  });

  test("a malformed definition or row is named", () => {
    const db = new Database().table("short", { columns: ["a", "b"], rows: () => [[1]] });
    expect(failure(() => column(db, "SELECT * FROM short"))).toMatch(/2 columns but gave a row of 1/);
    expect(failure(() => db.table("twice", { columns: ["a", "A"], rows: () => [] }))).toMatch(/distinct names/);
  });
});

describe("the authorizer", () => {
  test("denies and ignores, also in statements that were prepared before it", () => {
    const db = numbers();
    const query = db.prepare("SELECT a FROM t LIMIT 1").pluck();
    db.authorizer(({ action }) => (action === "read" ? "ignore" : action === "delete" ? "deny" : "allow"));
    expect(query.get()).toBe(null);
    expect(failure(() => db.exec("DELETE FROM t"))).toBe("SQLITE_AUTH: not authorized");
    expect(column(db.connect(), "SELECT a FROM t LIMIT 1")).toEqual([1]);
    db.authorizer(null);
    expect(query.get()).toBe(1);
  });

  test("rules on the columns of a view and of a table function", () => {
    const db = numbers().exec("CREATE VIEW v AS SELECT a AS shown, a AS secret FROM t");
    db.authorizer(({ first, second }) => (second === "secret" ? "ignore" : first === "json_each" ? "deny" : "allow"));
    expect(db.prepare("SELECT * FROM v AS other LIMIT 1").get()).toEqual({ shown: 1, secret: null });
    expect(failure(() => db.prepare("SELECT value FROM json_each('1') AS each"))).toBe(
      "SQLITE_AUTH: access to json_each.value is prohibited",
    );
  });

  test("hears of each command", () => {
    const heard: Access[] = [];
    const db = new Database().authorizer((access) => {
      heard.push(access);
      return "allow";
    });
    db.exec("BEGIN; SAVEPOINT s; ROLLBACK TO s; END; PRAGMA main.user_version = 1; ATTACH '' AS x; DETACH x");
    expect(heard).toEqual([
      { action: "transaction", first: "BEGIN" },
      { action: "savepoint", first: "BEGIN", second: "s" },
      { action: "savepoint", first: "ROLLBACK", second: "s" },
      { action: "transaction", first: "COMMIT" },
      { action: "pragma", first: "user_version", second: "1", database: "main" },
      { action: "attach", first: "" },
      { action: "detach", first: "x" },
    ]);
  });

  test("rules on a PRAGMA that is read as a table, and must give a verdict", () => {
    const db = numbers().authorizer(({ action }) => (action === "pragma" ? "deny" : "allow"));
    expect(failure(() => column(db, "SELECT * FROM pragma_table_info('t')"))).toMatch(/^SQLITE_AUTH/);
    db.authorizer((() => true) as never);
    expect(failure(() => db.prepare("SELECT a FROM t"))).toMatch(/authorizer malfunction/);
  });
});

test("the trace hook sees each statement with its parameters", () => {
  const seen: unknown[] = [];
  const db = new Database().trace((sql, parameters) => seen.push([sql, ...parameters]));
  db.exec("SELECT 1; SELECT 2").prepare("SELECT ?").get("x");
  db.trace(null).exec("SELECT 3");
  expect(seen).toEqual([["SELECT 1;"], ["SELECT 2"], ["SELECT ?", "x"]]);
});

test("the progress handler interrupts, and an interrupted write ends its transaction", () => {
  let calls = 0;
  const db = numbers().progress(() => ++calls % 3 === 0, 1000);
  db.exec("BEGIN; DELETE FROM t");
  expect(failure(() => db.exec(ENDLESS))).toBe("SQLITE_INTERRUPT: interrupted");
  expect([calls, db.inTransaction]).toEqual([3, true]);
  expect(failure(() => db.exec(`INSERT INTO t ${ENDLESS}`))).toBe("SQLITE_INTERRUPT: interrupted");
  expect([db.inTransaction, column(db, "SELECT a FROM t")]).toEqual([false, [1, 2, 3, 4]]);
});
