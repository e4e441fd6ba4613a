import { expect, test } from "vitest";
import { Database } from "../../../../engine/index.ts";
import { expectShopKept, expectSound, rows, shop } from "../../migrations/shop.ts";

function definitionAfter(body: string, change: string) {
  const database = new Database().exec(
    `CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE t${body}; ALTER TABLE t ${change}`,
  );
  expectSound(database.serialize());
  return String(rows(database, "SELECT sql FROM sqlite_schema WHERE name = 't'")[0][0]).slice("CREATE TABLE t".length);
}

test.each([
  [
    "(a TEXT COLLATE NOCASE CHECK (a <> 1), b)",
    "ALTER COLUMN a TYPE VARCHAR(5)",
    "(a VARCHAR(5) COLLATE NOCASE CHECK (a <> 1), b)",
  ],
  ["(a, b)", "ALTER a SET DATA TYPE TEXT COLLATE RTRIM", "(a TEXT COLLATE RTRIM, b)"],
  ["(a, g GENERATED ALWAYS AS (a) STORED)", "ALTER g TYPE INT", "(a, g INT GENERATED ALWAYS AS (a) STORED)"],
  ["(type INT(3)NOT NULL)", "ALTER type TYPE TEXT", "(type TEXT NOT NULL)"],
  ["(a INT DEFAULT 1 NOT NULL)", "ALTER a SET DEFAULT -2.5", "(a INT NOT NULL DEFAULT -2.5)"],
  ["(a -- note\n)", "ALTER a SET DEFAULT unixepoch() + 1", "(a DEFAULT (unixepoch() + 1) -- note\n)"],
  ["(a)", "ALTER a SET DEFAULT CURRENT_TIMESTAMP", "(a DEFAULT CURRENT_TIMESTAMP)"],
  ["(a INT -- note\nDEFAULT (1 + 1), b)", "ALTER a DROP DEFAULT", "(a INT, b)"],
  [
    "(a REFERENCES p ON DELETE SET DEFAULT DEFAULT 1)",
    "ALTER a DROP DEFAULT",
    "(a REFERENCES p ON DELETE SET DEFAULT)",
  ],
  [
    "(n INT DEFAULT 1 COLLATE NOCASE UNIQUE CHECK (n))",
    `ALTER COLUMN "n" TO "n" text NOT NULL DEFAULT 'y'`,
    "(n text NOT NULL DEFAULT 'y' COLLATE NOCASE UNIQUE CHECK (n))",
  ],
  ["(n INT NOT NULL CHECK (n) REFERENCES p)", "ALTER COLUMN n TO n INT CHECK (n > 1)", "(n INT CHECK (n > 1))"],
  ["(a INT, b ANY) STRICT", "ADD CONSTRAINT u UNIQUE (a, b)", "(a INT, b ANY, CONSTRAINT u UNIQUE (a, b)) STRICT"],
  ["(a)", "ADD FOREIGN KEY (a) REFERENCES p ON DELETE CASCADE", "(a, FOREIGN KEY (a) REFERENCES p ON DELETE CASCADE)"],
  ["(a CONSTRAINT f REFERENCES p ON DELETE SET NULL NOT DEFERRABLE NOT NULL)", "DROP CONSTRAINT f", "(a NOT NULL)"],
  [
    "(a, CONSTRAINT u UNIQUE (a), CONSTRAINT k PRIMARY KEY (a))",
    "DROP CONSTRAINT U",
    "(a, CONSTRAINT k PRIMARY KEY (a))",
  ],
  ["(a INTEGER PRIMARY KEY AUTOINCREMENT, b)", "DROP CONSTRAINT t_pkey", "(a INTEGER, b)"],
  ["(a UNIQUE, b, UNIQUE (a, b))", "DROP CONSTRAINT t_a_b_key", "(a UNIQUE, b)"],
  ["(a, FOREIGN KEY (a) REFERENCES p)", "DROP CONSTRAINT t_a_fkey", "(a)"],
])("%s after %s", (body, change, expected) => {
  expect(definitionAfter(body, change)).toBe(expected);
});

test("a parent keeps its children, index, view, triggers and counter, and no trigger fires", () => {
  const database = shop().exec(
    "ALTER TABLE users ALTER age TYPE INTEGER; ALTER TABLE users ALTER name TO name TEXT NOT NULL",
  );
  expect(rows(database, "SELECT id FROM users INDEXED BY users_by_name WHERE name = 'Bo'")).toEqual([[2]]);
  expectShopKept(database);
});

test("rows from before an ADD COLUMN keep the default that they had", () => {
  const database = new Database().exec(`CREATE TABLE t (a); INSERT INTO t (rowid) VALUES (7);
    ALTER TABLE t ADD b DEFAULT 'old'; ALTER TABLE t ALTER b SET DEFAULT 'new'; INSERT INTO t (a) VALUES (1)`);
  expect(rows(database, "SELECT rowid, b FROM t")).toEqual([
    [7, "old"],
    [8, "new"],
  ]);
});

test("USING converts each value, and generated columns follow", () => {
  const database = new Database().exec(`CREATE TABLE t (k PRIMARY KEY, price, g AS (price + 1) STORED) WITHOUT ROWID;
    INSERT INTO t VALUES ('a', 1.25); ALTER TABLE t ALTER price TYPE INTEGER USING t.price * 100`);
  expect(rows(database, "SELECT price, typeof(price), g FROM t")).toEqual([[125, "integer", 126]]);
});

test("a new INTEGER PRIMARY KEY becomes the rowid, and its counter starts above the rows", () => {
  const database = new Database().exec(`CREATE TABLE t (a INTEGER); INSERT INTO t VALUES (30), (20);
    ALTER TABLE t ADD PRIMARY KEY (a AUTOINCREMENT); DELETE FROM t WHERE a = 30; INSERT INTO t VALUES (NULL)`);
  expect(rows(database, "SELECT rowid FROM t").flat()).toEqual([20, 31]);
  expectSound(database.serialize());
});

test.each([
  [
    "t ALTER b TO b TEXT NOT NULL ON CONFLICT IGNORE",
    'Column "b" cannot become NOT NULL: 1 row holds NULL (first: rowid 3).',
  ],
  [
    "t ADD UNIQUE (b COLLATE NOCASE) ON CONFLICT REPLACE",
    "cannot become unique: 2 rows share their value with another (first: rowid 1).",
  ],
  ["t ALTER a TYPE INT", 'Column "a" cannot become unique: 2 rows share their value with another (first: rowid 1).'],
  ["t ALTER a TO a INTEGER PRIMARY KEY", "2 rows share their value"],
  ["w ALTER k TYPE INT", "2 rows share their value with another (first: k '01')."],
  ["s ALTER a TYPE INTEGER", 'Column "a" cannot become INTEGER: 1 row holds another type (first: rowid 2).'],
  [
    "t ADD FOREIGN KEY (b) REFERENCES w",
    'Column "b" of "t" cannot refer to "w": 2 rows have no parent (first: rowid 1).',
  ],
  ["t ALTER a TYPE TEXT USING a || '!'", 'Column "a" of "c" cannot refer to "t": 1 row has no parent'],
  ["t DROP CONSTRAINT t_a_key", 'foreign key mismatch - "c" referencing "t"'],
  ["s DROP CONSTRAINT s_a_key", "error in trigger upserts after the change"],
  ["w DROP CONSTRAINT w_pkey", "PRIMARY KEY missing on table w"],
  ["w ADD PRIMARY KEY (k)", "more than one primary key"],
  ["t ALTER a SET DEFAULT b + 1", "default value of column [a] is not constant"],
  ["t ALTER a TO z TEXT", "use RENAME COLUMN"],
  ["t ALTER a TYPE INT USING ?", "parameters prohibited"],
  ["t ALTER missing TYPE INT", "no such column: missing"],
  ["t ADD UNIQUE (missing)", "no such column: missing"],
])("ALTER TABLE %s is refused, and changes nothing", (change, reason) => {
  const database =
    new Database().exec(`CREATE TABLE t (a TEXT UNIQUE, b); INSERT INTO t VALUES ('1', 'x'), ('01', 'X'), ('2', NULL);
    CREATE TABLE w (k TEXT PRIMARY KEY) WITHOUT ROWID; INSERT INTO w VALUES ('1'), ('01');
    CREATE TABLE s (a TEXT UNIQUE) STRICT; INSERT INTO s VALUES ('1'), ('one');
    CREATE TABLE c (a REFERENCES t (a)); INSERT INTO c VALUES ('2');
    CREATE TRIGGER upserts AFTER DELETE ON c BEGIN INSERT INTO s VALUES (1) ON CONFLICT (a) DO NOTHING; END; BEGIN`);
  const before = Buffer.from(database.serialize());
  expect(() => database.exec(`ALTER TABLE ${change}`)).toThrow(reason);
  expect(before.equals(database.exec("COMMIT").serialize())).toBe(true);
});
