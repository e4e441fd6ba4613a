import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { Database, type MigrateOptions, migrate, migrationHistory } from "../../../engine/index.ts";
import { rows } from "./shop.ts";

/** Each migration logs its own name. */
function scripts(names: string, heading = "") {
  return names.split(" ").map((name) => ({ name, sql: `${heading}\nINSERT INTO ran VALUES ('${name}');` }));
}

function withTable(definition: string, values: string) {
  const table = definition.split(" ")[0];
  return new Database().exec(
    `CREATE TABLE ran (name); CREATE TABLE ${definition}; INSERT INTO ${table} VALUES ${values}`,
  );
}

function ran(database: Database, names: string, heading?: string, options?: MigrateOptions) {
  migrate(database, scripts(names, heading), options);
  return rows(database, "DELETE FROM ran RETURNING name").join(" ");
}

const PRISMA = "_prisma_migrations (migration_name, finished_at, rolled_back_at)";
const FLYWAY = "flyway_schema_history (installed_rank, version, type, script, checksum, success)";
const GOLANG = "schema_migrations (version uint64, dirty bool)";
const SQLX = "_sqlx_migrations (version, description, success)";

test.each([
  ["d1_migrations (name)", "('1_a/migration.sql'), ('2_b.sql'), ('3/c.sql')", "1_a 2_b.sql 3/c 4_d"],
  [PRISMA, "('1_a', NULL, 5), ('1_a', 6, NULL), ('2_b', NULL, 7)", "1_a 2_b"],
  ["gorp_migrations (id, applied_at)", "('1_a.sql', 0)", "1_a 2_b"],
  [FLYWAY, "(1, '1.1', 'SQL', '', 0, 1), (2, '2', 'SQL', '', 0, 1), (3, '2', 'UNDO_SQL', '', 0, 1)", "V1_1__a V2__b"],
  [FLYWAY, "(1, '2', 'BASELINE', '', NULL, 1)", "V1__a V2.0__b V2.1__c"],
  ["goose_db_version (version_id, is_applied)", "(0, 1), (1, 1), (2, 1), (2, 0)", "001_a 002_b", "-- +goose Up"],
  [GOLANG, "(2, 0)", "01_a.up 02_b.up 10_c.up"],
  ["schema_migrations (version)", "('001'), ('003')", "001_a 003_c 002_b", "-- migrate:up"],
  [SQLX, "(1, 'add pets', 1)", "01_add_pets.up 02_b.up"],
  ["__diesel_schema_migrations (version)", "('20240102030405')", "2024-01-02-030405_a 2024-01-02-030406_b"],
  ["schemaversion (version, name, md5)", "(0, NULL, NULL), (1, 'a', '')", "001.do.a 002.do.b"],
  ["migrations (id, name, up, down)", "(1, 'add-pets', '', '')", "001-add-pets 002-b"],
  ["CHANGELOG (ID, APPLIED_AT, DESCRIPTION)", "(20240102030405, '', 'add pets')", "20240102030405_add_pets 3_b"],
  ["play_evolutions (id, state)", "(1, 'applied')", "1 2", "# --- !Ups"],
])("%s is honoured, and may then be dropped", (definition, values, names, heading = "") => {
  const database = withTable(definition, values);
  expect(ran(database, names, heading)).toBe(names.split(" ").at(-1));
  expect(ran(database.exec(`DROP TABLE ${definition.split(" ")[0]}`), names, heading)).toBe("");
});

test.each([
  [PRISMA, "('1_a', NULL, NULL)", "1_a 2_b", "did not finish"],
  [FLYWAY, "(1, '1', 'SQL', '', 0, 0)", "V1__a V2__b", "did not finish"],
  [GOLANG, "(1, 1)", "1_a.up 2_b.up", "did not finish"],
  [SQLX, "(1, 'a', 0)", "1_a 2_b", "did not finish"],
  [SQLX, "(1, 'other words', 1)", "1_a 2_b", "lists its name or its number"],
  [GOLANG, "(20240101, 0)", "1_a.up 2_b.up", "lists its name or its number"],
  ["goose_db_version (version_id, is_applied)", "(1, 1)", "1_a 2_b", "lists its name or its number"],
  ["schema_version (version)", "(2)", "1_a 2_b", "lists its name or its number"],
  ["my_migrations (id, name)", "(7, '1_a.sql')", "1_a 2_b", "lists its name or its number"],
])("%s with %s is refused until the user decides", (definition, values, names, reason) => {
  const [first, second] = names.split(" ");
  const database = withTable(definition, values);
  const message = expect.stringMatching(`${reason}.*--mark-applied`);
  expect(() => ran(database, names)).toThrow(
    expect.objectContaining({ reason: "doubtful", migration: first, message }),
  );
  expect(ran(database, first, "", { markApplied: true })).toBe("");
  expect(ran(database, names)).toBe(second);
  expect(ran(withTable(definition, values), names, "", { ignoreDoubts: true })).toBe(names);
});

test.each([
  ["bird_migrations (id, species)", "(1, 'swift')"],
  ["django_migrations (id, app, name)", "(1, 'auth', '0001_initial')"],
  ["schema_migrations (version)", "('20240102030405')"],
  [GOLANG, "(20240102030405, 0)"],
])("%s, which is about something else, stops nothing", (definition, values) => {
  expect(ran(withTable(definition, values), "0001_a 0002_b")).toBe("0001_a 0002_b");
});

test("Drizzle's table is honoured by time, although the file has changed since", () => {
  const database = withTable("__drizzle_migrations (hash, created_at NUMERIC)", "('other', 1700000000000)");
  const migrations = scripts("0000_a 0001_b").map((each, at) => ({ ...each, createdAt: 1700000000000 + at }));
  expect(migrate(database, migrations)).toMatchObject({ alreadyApplied: ["0000_a"], applied: [{ name: "0001_b" }] });
});

test("marking records without running, and its dry run only says what it would record", () => {
  const database = withTable("d1_migrations (name)", "('1_a.sql')");
  const report = { applied: [], alreadyApplied: ["1_a"], marked: ["2_b"], doubts: [] };
  const mark = (dryRun: boolean) => migrate(database, scripts("1_a 2_b"), { markApplied: true, dryRun });
  expect([mark(true), migrationHistory(database)]).toEqual([{ ...report, dryRun: true }, []]);
  expect(mark(false)).toEqual({ ...report, dryRun: false });
  expect(ran(database, "1_a 2_b 3_c")).toBe("3_c");
});

test("a repeatable migration runs again only when its text changes", () => {
  const checksum = crc32("-- éINSERT INTO ran VALUES ('R__views');") | 0;
  const database = withTable(FLYWAY, `(1, NULL, 'SQL', 'R__views.sql', ${checksum}, 1)`);
  const runs = ["-- é", "-- 2", "-- 2", "-- é"].map((heading) => ran(database, "R__views", heading));
  expect(runs).toEqual(["", "R__views", "", "R__views"]);
});

test("a new database starts from the newest baseline, and an older one never runs it", () => {
  const all = "B1__x V1__a B2__y V2__b V3__c";
  const [fresh, older] = [1, 2].map(() => new Database().exec("CREATE TABLE ran (name)"));
  expect([ran(fresh, all), ran(fresh, all)]).toEqual(["B2__y V3__c", ""]);
  expect([ran(older, "V1__a"), ran(older, all)]).toEqual(["V1__a", "V2__b V3__c"]);
  expect(ran(withTable(FLYWAY, "(1, '1', 'SQL', '', 0, 1)"), all)).toBe("V2__b V3__c");
});
