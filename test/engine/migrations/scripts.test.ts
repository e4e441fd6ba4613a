import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";
import { guardRebuilds } from "../../../engine/rebuild/guard.ts";
import { apply, expectShopKept, expectSound, NEW_USERS, REBUILD, refusal, rows, shop } from "./shop.ts";

const DRIZZLE = [
  "PRAGMA foreign_keys=OFF;",
  `CREATE TABLE \`__new_users\` ${NEW_USERS};\r\n`,
  'INSERT INTO `__new_users`("id", "name", "age") SELECT "id", "name", "age" FROM `users`;',
  "DROP TABLE `users`;",
  "ALTER TABLE `__new_users` RENAME TO `users`;",
  "PRAGMA foreign_keys=ON;",
].join("--> statement-breakpoint\r\n");
const MOVE_ASIDE = `ALTER TABLE users RENAME TO users_old; CREATE TABLE users ${NEW_USERS};
  INSERT INTO users SELECT * FROM users_old; DROP TABLE users_old;`;

const RECIPES = {
  "drizzle-kit's": DRIZZLE,
  "one with no PRAGMA": REBUILD,
  "Prisma's": `PRAGMA defer_foreign_keys=ON; PRAGMA foreign_keys=OFF; ${REBUILD}
    PRAGMA foreign_key_check; PRAGMA foreign_keys=ON; PRAGMA defer_foreign_keys=OFF;`,
  "D1's": `PRAGMA defer_foreign_keys = true; ${REBUILD}`,
  "one through a TEMP table": `CREATE TEMP TABLE copy AS SELECT * FROM users; DROP TABLE users;
    CREATE TABLE users ${NEW_USERS}; INSERT INTO users SELECT * FROM copy; DROP TABLE copy;`,
  "one through a declared backup, in two parts": `CREATE TEMPORARY TABLE backup (id, name, age);
    INSERT INTO backup SELECT id, name, age FROM users; DROP TABLE IF EXISTS main.USERS; CREATE TABLE users ${NEW_USERS};
    UPDATE backup SET name = trim(name); INSERT INTO users SELECT * FROM backup WHERE id < 2;
    UPDATE backup SET name = trim(name); INSERT INTO users SELECT * FROM backup WHERE id >= 2;`,
  "one whose TEMP copy has the table's name": `CREATE TEMP TABLE users AS SELECT * FROM main.users; DROP TABLE main.users;
    CREATE TABLE main.users ${NEW_USERS}; INSERT INTO main.users SELECT * FROM temp.users; DROP TABLE temp.users;`,
  "one that moves the old table aside": MOVE_ASIDE,
  "the same under legacy_alter_table": `PRAGMA foreign_keys=OFF; PRAGMA legacy_alter_table=ON; ${MOVE_ASIDE}
    PRAGMA legacy_alter_table=OFF;`,
  "one that swaps two names": `CREATE TABLE next ${NEW_USERS}; INSERT INTO next SELECT * FROM users;
    ALTER TABLE users RENAME TO previous; ALTER TABLE next RENAME TO users; DROP TABLE previous;`,
  "one that copies through a join": `CREATE TABLE next ${NEW_USERS};
    WITH known AS (SELECT * FROM users) INSERT INTO next SELECT k.* FROM known k LEFT JOIN log ON 0 ORDER BY 1;
    DROP TABLE users; ALTER TABLE next RENAME TO users;`,
  "one that rebuilds twice": REBUILD + DRIZZLE,
  "one that rebuilds the child as well": `CREATE TEMP TABLE u AS SELECT * FROM users; CREATE TEMP TABLE p AS SELECT * FROM posts;
    DROP TABLE users; DROP TABLE posts;
    CREATE TABLE posts (id INTEGER PRIMARY KEY, user_id REFERENCES users ON DELETE CASCADE); INSERT INTO posts SELECT * FROM p;
    CREATE TABLE users ${NEW_USERS}; INSERT INTO users SELECT * FROM u;`,
  "one that takes a drop back": `SAVEPOINT s; DROP TABLE users; ROLLBACK TO s; RELEASE s; ${REBUILD}`,
};

function guarded() {
  const database = shop();
  guardRebuilds(connectionOf(database));
  return database;
}

describe.each(Object.entries(RECIPES))("a rebuild loses nothing: %s", (_, script) => {
  test("as a migration", () => {
    const database = shop();
    const { tables, warnings } = apply(database, script);
    expect(tables.find(({ name }) => name === "users")).toEqual({
      name: "users",
      previousName: "users",
      action: "rebuilt",
      rowsBefore: 3,
      rowsAfter: 3,
      columns: [
        { name: "id", previousName: "id", action: "kept" },
        { name: "name", previousName: "name", action: "changed" },
        { name: "age", previousName: "age", action: "changed" },
      ],
    });
    expect(warnings).toEqual([expect.stringContaining('Index "users_by_name" went with the old table')]);
    expectShopKept(database);
  });

  test("in a guarded transaction", () => expectShopKept(guarded().exec(`BEGIN; ${script}; COMMIT`)));

  test("in one that began with foreign keys off", () => {
    expectShopKept(guarded().exec(`PRAGMA foreign_keys=off; BEGIN; ${script}; COMMIT; PRAGMA foreign_keys=on`));
  });
});

test.each([
  `PRAGMA foreign_keys=OFF; BEGIN TRANSACTION; ${REBUILD} COMMIT; PRAGMA foreign_keys=ON; VACUUM;`,
  `\ufeffCOMMIT; PRAGMA journal_mode=WAL; PRAGMA foreign_keys=0; BEGIN; ${REBUILD} END; BEGIN; -- the end`,
  `BEGIN; DELETE FROM users; ROLLBACK; ${REBUILD}`,
  REBUILD.replaceAll(";\n", " --> statement-breakpoint"),
])("a migration's own transactions and separators are understood: %#", (script) => {
  const database = shop();
  apply(database, script);
  expectShopKept(database);
});

test("emptying the old table between its copy and its drop does not cascade", () => {
  const database = shop();
  apply(database, REBUILD.replace("DROP", "DELETE FROM users; DELETE FROM log; DROP"));
  expectShopKept(database);
});

test("an old table that is moved aside and kept is reported", () => {
  const { warnings } = apply(shop(), MOVE_ASIDE.replace("DROP TABLE users_old", ""));
  expect(warnings).toEqual([expect.stringContaining('has followed it to "users_old"')]);
});

test("a definition that is edited through writable_schema is checked against the rows", () => {
  const edit = (column: string) => `PRAGMA writable_schema = ON; PRAGMA schema_version = 99;
    UPDATE sqlite_master SET sql = replace(sql, '${column} TEXT', '${column} TEXT NOT NULL') WHERE name = 'users';
    PRAGMA schema_version = 100; PRAGMA writable_schema = OFF`;
  expect(refusal(shop(), edit("age"))).toContain("NULL value in users.age (rows: 2)");
  expect(apply(shop(), edit("name")).tables).toMatchObject([{ name: "users", action: "altered" }]);
});

test("a breakpoint inside a string or a comment is no breakpoint", () => {
  const database = shop();
  const marker = "--> statement-breakpoint";
  apply(database, `/* DROP TABLE log;${marker}\n*/ INSERT INTO log -- not ${marker} here\nVALUES ('${marker}')`);
  expect(rows(database, "SELECT * FROM log")).toEqual([[marker]]);
});

test("a column that drizzle-kit copies and the old table lacks gets its default, and a generated one is computed", () => {
  const database = new Database().exec(
    "CREATE TABLE t (a, g AS (a + 1)); INSERT INTO t (rowid, a) VALUES (4, 1), (8, 2)",
  );
  apply(
    database,
    `CREATE TABLE __new_t (a, role TEXT DEFAULT 'user' NOT NULL, bio, g AS (a * 10));
    INSERT INTO __new_t("a", "role", "bio", "g") SELECT "a", "role", "bio", "g" FROM t;
    DROP TABLE t; ALTER TABLE __new_t RENAME TO t`,
  );
  expect(rows(database, "SELECT rowid, * FROM t")).toEqual([
    [4, 1, "user", null, 10],
    [8, 2, "user", null, 20],
  ]);
});

test("a misspelled column in a copy is still an error", () => {
  expect(refusal(shop(), `CREATE TABLE n (name); INSERT INTO n (name) SELECT "nmae" FROM users`)).toContain(
    "no such column",
  );
});

test.each([
  "CREATE TEMP TABLE b AS SELECT * FROM t; DROP TABLE t; CREATE TABLE t (a TEXT); INSERT INTO t SELECT * FROM b",
  "CREATE TABLE b AS SELECT * FROM t; DROP TABLE t; CREATE TABLE t (a TEXT); INSERT INTO t SELECT * FROM b",
  "CREATE TABLE n (a TEXT); INSERT INTO n SELECT a FROM t; DROP TABLE t; ALTER TABLE n RENAME TO t",
  "ALTER TABLE t RENAME TO b; CREATE TABLE t (a TEXT); INSERT INTO t (a) SELECT b.a FROM b; DROP TABLE b",
])("rowids come through: %s", (script) => {
  const database = new Database().exec("CREATE TABLE t (a); INSERT INTO t (rowid, a) VALUES (-4, 1), (8, 2)");
  apply(database, script);
  expect(rows(database, "SELECT rowid, * FROM t")).toEqual([
    [-4, "1"],
    [8, "2"],
  ]);
});

test("the counter of an emptied table comes through, unless the script resets it", () => {
  const next = (script: string) => {
    const database = shop().exec("DELETE FROM users");
    apply(database, script);
    return database.prepare("INSERT INTO users (name) VALUES ('Ed')").run().lastInsertRowid;
  };
  expect([next(REBUILD), next(`${REBUILD} DELETE FROM sqlite_sequence WHERE name = 'users'`)]).toEqual([10, 1]);
});

test.each([
  ["", ["joined Ed"]],
  ["DROP TRIGGER joined;", []],
  ["CREATE TRIGGER joined AFTER INSERT ON users BEGIN INSERT INTO log VALUES ('new'); END;", ["new"]],
  ["CREATE TRIGGER IF NOT EXISTS JOINED AFTER INSERT ON users BEGIN INSERT INTO log VALUES ('new'); END;", ["new"]],
  ["INSERT INTO users (name) VALUES ('Flo');", ["joined Flo", "joined Ed"]],
  ["INSERT INTO users (name) VALUES ('Flo'); DROP TRIGGER IF EXISTS joined;", []],
  ["ALTER TABLE users RENAME name TO nick; ALTER TABLE log RENAME TO l; ALTER TABLE l RENAME TO log;", ["joined Ed"]],
])("a trigger comes through unless it is dropped or replaced by name: %s", (ending, entries) => {
  const database = shop();
  apply(database, REBUILD + ending);
  database.exec("INSERT INTO users VALUES (NULL, 'Ed', 1)");
  expect(rows(database, "SELECT * FROM log").flat()).toEqual(entries);
  expectSound(database.serialize());
});

test("triggers keep their order, TEMP ones and those of a view that is made again too", () => {
  const database = shop().exec(`CREATE TRIGGER second AFTER INSERT ON users BEGIN INSERT INTO log VALUES (2); END;
    CREATE TEMP TRIGGER third AFTER INSERT ON users BEGIN INSERT INTO log VALUES (3); END;
    CREATE TRIGGER adds INSTEAD OF INSERT ON authors BEGIN INSERT INTO users (name) VALUES (new.name); END;`);
  const fire = () => rows(database.exec("INSERT INTO authors VALUES ('Ed', 1)"), "DELETE FROM log RETURNING *").flat();
  const before = fire();
  apply(database, `DROP VIEW authors; ${REBUILD} CREATE VIEW authors AS SELECT name, 1 AS post FROM users`);
  expect([before, fire()]).toEqual([[3, 2, "joined Ed"], before]);
});

test("a table that refers to itself keeps its rows, in whatever order they are copied", () => {
  const shape = "(id INTEGER PRIMARY KEY, boss REFERENCES staff ON DELETE CASCADE)";
  const database = new Database().exec(`CREATE TABLE staff ${shape}; INSERT INTO staff VALUES (1, 2), (2, NULL)`);
  apply(
    database,
    `CREATE TABLE n ${shape}; INSERT INTO n SELECT * FROM staff; DROP TABLE staff; ALTER TABLE n RENAME TO staff`,
  );
  expect(rows(database, "SELECT * FROM staff")).toEqual([
    [1, 2],
    [2, null],
  ]);
});

test("a migration's DELETE cascades, also after a rebuild, and rows may come before their parents", () => {
  const database = shop();
  apply(
    database,
    `${REBUILD} DELETE FROM users WHERE id = 1; INSERT INTO posts VALUES (12, 7); INSERT INTO users VALUES (7, 'Ed', 1)`,
  );
  expect(rows(database, "SELECT id FROM posts").flat()).toEqual([11, 12]);
});

test("a parent may be dropped before the rebuild that takes away the key to it", () => {
  const database = shop();
  apply(
    database,
    `DROP VIEW authors; DROP TRIGGER posted; DROP TABLE users; CREATE TABLE n (id INTEGER PRIMARY KEY, user_id);
    INSERT INTO n SELECT * FROM posts; DROP TABLE posts; ALTER TABLE n RENAME TO posts`,
  );
  expect(rows(database, "SELECT * FROM posts")).toEqual([
    [10, 1],
    [11, 2],
  ]);
});

function rebuildAs(columns: string, copy = "SELECT * FROM users") {
  return `CREATE TABLE n ${columns}; INSERT INTO n ${copy}; DROP TABLE users; ALTER TABLE n RENAME TO users;`;
}

test.each([
  [
    rebuildAs("(id INTEGER PRIMARY KEY, name, age NOT NULL)"),
    'Column "age" cannot become NOT NULL: 2 rows hold NULL (first: rowid 2).',
  ],
  [
    rebuildAs("(id INTEGER PRIMARY KEY, name, age INT CHECK (age > 40))"),
    "CHECK (age > 40) cannot hold: 1 row breaks it (first: rowid 1).",
  ],
  [
    rebuildAs("(id INTEGER PRIMARY KEY, name INT, age ANY) STRICT"),
    'Column "name" cannot become INT: 3 rows hold another type (first: rowid 1).',
  ],
  [
    rebuildAs("(id INTEGER PRIMARY KEY, name, age UNIQUE)", "SELECT id, name, ifnull(age, 0) FROM users"),
    'Column "age" cannot become unique: 2 rows share their value with another (first: rowid 2).',
  ],
  [
    "CREATE UNIQUE INDEX i ON users (length(name)) WHERE id > 1",
    "2 rows share their value with another (first: rowid 2)",
  ],
  [
    "ALTER TABLE users ALTER age SET NOT NULL",
    'Column "age" cannot become NOT NULL: 2 rows hold NULL (first: rowid 2).',
  ],
  [
    "ALTER TABLE users ADD email TEXT NOT NULL",
    'Column "email" cannot become NOT NULL: 3 rows hold NULL (first: rowid 1).',
  ],
  ["ALTER TABLE users ADD CHECK (id < 2)", "CHECK (id < 2) cannot hold: 2 rows break it (first: rowid 2)."],
  [
    rebuildAs(NEW_USERS, "SELECT * FROM users WHERE id > 1"),
    'Column "user_id" of "posts" cannot refer to "users": 1 row has no parent (first: rowid 10).',
  ],
  ["PRAGMA foreign_keys = OFF; DELETE FROM users", "2 rows have no parent (first: rowid 10)"],
  [
    "ALTER TABLE posts ADD editor DEFAULT 3 REFERENCES users",
    'Column "editor" of "posts" cannot refer to "users": 2 rows',
  ],
  ["DROP VIEW authors; DROP TRIGGER posted; DROP TABLE users", 'Table "users" is gone'],
  [rebuildAs("(id, name, age)"), 'foreign key mismatch - "posts" referencing "users"'],
  [rebuildAs("(id INTEGER PRIMARY KEY, nick, age)"), "error in view authors after the change: no such column: name."],
  [
    `DROP VIEW authors; DROP TRIGGER posted; ${rebuildAs("(id INTEGER PRIMARY KEY, nick, age)")}`,
    "error in trigger joined after the change: no such column: new.name.",
  ],
  ["ALTER TABLE log ADD time", "error in trigger joined after the change: table log has 2 columns but 1 values"],
  ["CREATE VIEW v AS SELECT * FROM nowhere", "error in view v"],
  [
    "CREATE TABLE c (a CHECK (a)); PRAGMA ignore_check_constraints = ON; INSERT INTO c VALUES (0)",
    "CHECK constraint failed in c",
  ],
  [
    "DELETE FROM log;\n\n-- next\nINSERT OR ROLLBACK INTO users (id) VALUES (1)",
    "Migration m failed at line 4: UNIQUE",
  ],
  ["DELETE FROM users WHERE id = ?", "cannot have parameters"],
])("a refusal changes nothing and says why: %s", (script, reason) => {
  expect(refusal(shop(), script)).toContain(reason);
});

test("a quoted name in a view does not turn into a string when its column goes", () => {
  const database = shop().exec('CREATE VIEW ages AS SELECT "age" FROM users');
  expect(refusal(database, rebuildAs("(id INTEGER PRIMARY KEY, name)", "SELECT id, name FROM users"))).toContain(
    "view ages",
  );
});

test("what was broken before stops no migration, but more of it does", () => {
  const database = shop().exec(`CREATE VIEW stale AS SELECT * FROM gone;
    PRAGMA foreign_keys = OFF; INSERT INTO posts VALUES (12, 77); PRAGMA foreign_keys = ON`);
  expect(apply(database, REBUILD).warnings).toContainEqual(expect.stringMatching(/so before.*first: rowid 12/));
  expect(refusal(database, "INSERT INTO posts VALUES (13, 78)")).toContain("2 rows have no parent");
});

test("a key that never fitted its parent, or whose parent is gone and that no row uses, is a warning", () => {
  const database = shop();
  const child = (name: string) => `CREATE TABLE ${name} (a REFERENCES users (name));`;
  const rebuild = `${child("n")} INSERT INTO n SELECT * FROM c; DROP TABLE c; ALTER TABLE n RENAME TO c`;
  expect(apply(database, child("c") + rebuild).warnings).toEqual([expect.stringContaining("foreign key mismatch")]);
  const { warnings } = apply(database, "DROP VIEW authors; DROP TRIGGER posted; DELETE FROM users; DROP TABLE users");
  expect(warnings).toContain('Table "posts" refers to "users", which does not exist.');
});

test("children go on referring to the name when a table is moved aside and replaced with no copy", () => {
  const database = shop().exec("DELETE FROM users");
  apply(database, MOVE_ASIDE.replace("INSERT INTO users SELECT * FROM users_old;", ""));
  expect(rows(database, `SELECT "table" FROM pragma_foreign_key_list('posts')`)).toEqual([["users"]]);
});

test("a migration can add a column that SQLite adds only to an empty table", () => {
  const database = shop();
  apply(
    database,
    "ALTER TABLE users ADD since integer DEFAULT (40 + 2) NOT NULL; ALTER TABLE users ADD twice AS (id * 2) STORED",
  );
  expect(rows(database, "SELECT since, twice FROM users")).toEqual([
    [42, 2],
    [42, 4],
    [42, 10],
  ]);
  expectSound(database.serialize());
});

describe("a guarded connection", () => {
  test.each([
    "DROP TABLE users",
    "BEGIN; DROP TABLE users",
    "BEGIN; DROP TABLE users; ALTER TABLE log ADD time; COMMIT",
    "BEGIN; CREATE TABLE other (a); DROP TABLE users; COMMIT",
  ])("cascades as SQLite does on an ordinary drop: %s", (sql) =>
    expect(rows(guarded().exec(sql), "SELECT * FROM posts")).toEqual([]),
  );

  test("refuses to commit a drop that cascaded if the name comes back, unless the children went too", () => {
    const database = guarded().exec(`BEGIN; DROP TABLE users; CREATE TABLE users ${NEW_USERS}`);
    expect(() => database.exec("COMMIT")).toThrow('the drop deletes or changes rows of "posts"');
    database.exec("DROP TABLE posts; CREATE TABLE posts (id); COMMIT");
    expect(database.inTransaction).toBe(false);
  });

  test.each(["PRAGMA foreign_keys = OFF", "CREATE TEMP TABLE kept AS SELECT * FROM users"])(
    "does not cascade after %s",
    (sign) => {
      const database = guarded().exec(`BEGIN; ${sign}; DROP TABLE users`);
      expect(() => database.exec("COMMIT")).toThrow("2 rows have no parent");
      expect(rows(database, "SELECT count(*) FROM posts")).toEqual([[2]]);
    },
  );

  test("starts afresh when a table is dropped and created with no copy kept", () => {
    const database = guarded().exec(
      `BEGIN; DELETE FROM posts; DROP TABLE users; CREATE TABLE users ${NEW_USERS}; COMMIT`,
    );
    expect(database.prepare("INSERT INTO users (name) VALUES ('Ed')").run().lastInsertRowid).toBe(1);
    expect(rows(database, "SELECT * FROM log")).toEqual([]);
  });

  test("checks each statement's keys again after a rollback", () => {
    const database = guarded().exec("BEGIN; PRAGMA foreign_keys = OFF; DROP TABLE users; ROLLBACK; BEGIN");
    expect(() => database.exec("INSERT INTO posts VALUES (12, 77)")).toThrow("FOREIGN KEY constraint failed");
  });
});
