import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { Database, migrate, migrationHistory } from "../../../engine/index.ts";
import { apply, rows } from "./shop.ts";

const UP = "CREATE TABLE pets (name);\nINSERT INTO pets VALUES ('Rex');";
const DOWN = "DROP TABLE pets;";
const hash = (text: string) => createHash("sha256").update(text.trim()).digest("hex");
const pets = (database: Database) => rows(database, "SELECT name FROM pets").flat();

const LAYOUTS = {
  goose: `-- +goose NO TRANSACTION\n-- +goose Up\n-- +goose StatementBegin\n${UP}\n-- +goose StatementEnd\n-- +goose down\n${DOWN}`,
  "goose, no semicolon": `-- +goose Up\n-- +goose StatementBegin\nCREATE TABLE pets (name)\n-- +goose StatementEnd\nINSERT INTO pets VALUES ('Rex');\n-- +goose Down\n${DOWN}`,
  dbmate: `-- migrate:up transaction:false\n${UP}\n-- migrate:down transaction:false\n${DOWN}`,
  "dbmate, twice": `-- migrate:up\nCREATE TABLE pets (name);\n-- migrate:down\n${DOWN}\n-- migrate:up\nINSERT INTO pets VALUES ('Rex');\n-- migrate:down\nDELETE FROM pets;`,
  "sql-migrate": `-- +migrate Up notransaction\n${UP}\n-- +migrate Down\n${DOWN}`,
  "sql-migrate, down first": `-- +migrate Down\n${DOWN}\n-- +migrate Up\n${UP}`,
  "node-sqlite": `--------\n-- Up\n--------\n\n${UP}\n\n--------\n-- Down\n--------\n\n${DOWN}\n`,
  "node-sqlite, with words": `-- Up: make pets\n${UP}\n-- Down and out\n${DOWN}`,
  "node-sqlite, no semicolon": `-- up\n${UP.slice(0, -1)}\n-- down\n${DOWN}`,
  "node-pg-migrate": `-- Up Migration\n${UP}\n-- Down Migration\n${DOWN}`,
  banners: `-- ==== UP ====\n${UP}\n  --==== DOWN ====\n${DOWN}`,
  "up and rollback": `-- Up\n${UP}\n-- Rollback\n${DOWN}`,
  tern: `${UP}\n\n---- create above / drop below ----\n\n${DOWN}`,
  MyBatis: `-- // Make pets\n${UP}\n-- //@UNDO\n${DOWN}`,
  "old MyBatis": `--// Make pets\n${UP}\n--//@UNDO\n${DOWN}`,
  Play: `-- !Ups\n${UP}\n-- !Downs\n${DOWN}`,
  "old Play": `# The pets' table\n\n# --- !Ups\n${UP}\n# --- !Downs\n${DOWN}`,
};

test.each(Object.entries(LAYOUTS))("the undo section of %s never runs, whatever ends the lines", (_, text) => {
  for (const sql of [text, `\ufeff${text.replaceAll("\n", "\r\n")}`, text.replaceAll("\n", "\r")]) {
    const database = new Database();
    expect([apply(database, sql).warnings, pets(database)]).toEqual([[], ["Rex"]]);
  }
});

test.each([
  ["a literal", `CREATE TABLE pets (name DEFAULT '\n-- +goose Down\n');\nINSERT INTO pets VALUES ('Rex')`],
  ["a block comment", `/*\n-- Down\n*/\n${UP}`],
  ["a list of columns", "CREATE TABLE pets (\n-- up\nname,\n-- down\ndown);\nINSERT INTO pets VALUES ('Rex', 0)"],
  ["a sentence", "CREATE TABLE pets (name);\n-- Down payments come later.\nINSERT INTO pets VALUES ('Rex')"],
  ["a sentence in a section", `-- Up\nSELECT 1;\n-- down the road\n${UP}\n-- Down\n${DOWN}`],
  ["a heading", `-- Rollback\n${UP}`],
  ["a note", `${UP}\n-- Rollback:\n-- ${DOWN}`],
])("a marker's words in %s cut nothing off", (_, sql) => {
  const database = new Database();
  expect([apply(database, sql).warnings, pets(database)]).toEqual([[], ["Rex"]]);
});

test("a Down with no Up cuts the rest off, with a warning", () => {
  const database = new Database();
  expect(apply(database, `${UP}\n-- Down\n${DOWN}`).warnings).toEqual([expect.stringContaining("after line 3")]);
  expect(pets(database)).toEqual(["Rex"]);
});

test.each(["-- Rollback", "-- UNDO:", "-- Down: remove the table", "-- Revert (by hand)"])(
  "a script that seems to undo itself after %s is refused",
  (comment) => {
    expect(() => apply(new Database(), `${UP}\n${comment}\n${DOWN}`)).toThrow("comment at line 3 seem to undo");
  },
);

test("a failure after an undo section names its line in the file", () => {
  expect(() => apply(new Database(), `-- +migrate Down\n${DOWN}\n-- +migrate Up\nSELECT no`)).toThrow("at line 4");
});

test("Play's doubled semicolon and MyBatis's name for its table are understood", () => {
  const database = new Database();
  const trigger = "CREATE TRIGGER t AFTER INSERT ON pets BEGIN SELECT 1;; END;";
  migrate(database, [
    { name: "1", sql: `-- !Ups\nCREATE TABLE pets (name);\n${trigger}\nINSERT INTO pets VALUES ('a;;b');` },
    { name: "2_log", sql: `CREATE TABLE \${changelog} (ID);\n-- //@UNDO\nDROP TABLE \${changelog};` },
  ]);
  expect([pets(database), rows(database, "SELECT * FROM changelog")]).toEqual([["a;b"], []]);
});

test("a placeholder is never stored in silence", () => {
  const sql = UP.replace("Rex", `\${pet}`);
  expect(() => apply(new Database(), `-- +goose Up\n-- +goose ENVSUB ON\n${sql}`)).toThrow("goose would replace");
  const [{ warnings }] = migrate(new Database(), [{ name: "V1__pets", sql }]).applied;
  expect(warnings).toEqual([expect.stringContaining("looks like a placeholder")]);
  expect(apply(new Database(), sql).warnings).toEqual([]);
});

test("undo files are left out and named, and a name that only ends in down runs", () => {
  const database = new Database();
  const undo = ["1.undo.pets", "1_pets.down.sql", "U1__pets", "1_pets/down.sql", "1_pets_down", "1_pets.rollback"];
  const report = migrate(database, [
    { name: "1_pets", sql: UP },
    ...undo.map((name) => ({ name, sql: DOWN })),
    { name: "2_calm_down", sql: "UPDATE pets SET name = 'rex'" },
  ]);
  expect([report.leftOut, report.alreadyApplied, pets(database)]).toEqual([undo, [], ["rex"]]);
});

test("an edit of the undo section is no change", () => {
  const database = new Database();
  migrate(database, [{ name: "1", sql: LAYOUTS.tern }]);
  expect(migrate(database, [{ name: "1", sql: `${LAYOUTS.tern} SELECT 1` }]).alreadyApplied).toEqual(["1"]);
  expect(() => migrate(database, [{ name: "1", sql: `SELECT 1; ${LAYOUTS.tern}` }])).toThrow("has changed");
});

test("the history of release 0.1.0 stays valid, and takes new entries with their warnings", () => {
  const database = new Database().exec(`CREATE TABLE old (a); INSERT INTO old VALUES (1);
    CREATE TABLE _cf_quire_migrations (id INTEGER PRIMARY KEY, name TEXT NOT NULL, checksum TEXT NOT NULL,
      applied_at TEXT NOT NULL, tables TEXT NOT NULL, drizzle_table TEXT)`);
  const recorded = [
    ["1_whole", LAYOUTS["node-sqlite"], LAYOUTS["node-sqlite"]],
    ["2_posted", LAYOUTS.goose, LAYOUTS.goose],
    ["3_cut", LAYOUTS["dbmate, twice"], "-- migrate:up\nCREATE TABLE pets (name);"],
    ["4.undo.pets", DOWN, DOWN],
  ];
  const insert = database.prepare("INSERT INTO _cf_quire_migrations VALUES (NULL, ?, ?, '', '[]', NULL)");
  for (const [name, , text] of recorded) insert.run(name, hash(text));
  const report = migrate(database, [
    ...recorded.map(([name, sql]) => ({ name, sql })),
    { name: "5", sql: "DROP TABLE old" },
  ]);
  expect(report.alreadyApplied).toEqual(recorded.map(([name]) => name));
  expect(migrationHistory(database).map(({ warnings }) => warnings)).toEqual([
    ...recorded.map(() => undefined),
    ['Table "old" is dropped with its rows (1).'],
  ]);
});
