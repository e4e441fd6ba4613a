import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { Database, MigrationError } from "../../../engine/index.ts";
import { Random } from "../../support/random.ts";
import { withRealSqlite } from "../../support/sqlite-file.ts";
import { apply } from "./shop.ts";

interface Column {
  name: string;
  type: string;
  collation: string;
  notNull: boolean;
  preset: string | undefined;
}

interface Shape {
  columns: Column[];
  /** By name. */
  constraints: Record<string, string>;
  hasRowid: boolean;
}

/** The shape after it, and the ALTER TABLE that makes it. */
type Change = [Shape, string];

const TYPES = ["INTEGER", "TEXT", "REAL", "NUMERIC", "BLOB"];
const VALUES = ["NULL", "1", "2", "'1'", "'02'", "2.5", "'a'", "'A'", "x'00'", "9007199254740993", "'1e2'"];
const SURROUNDINGS = `CREATE TABLE child (parent REFERENCES t (id) ON DELETE CASCADE); CREATE TABLE log (id);
  CREATE VIEW ids AS SELECT id, twice FROM t;
  CREATE TRIGGER added AFTER INSERT ON t BEGIN INSERT INTO log VALUES (new.id); END;`;
const INDEX = "CREATE INDEX by_first ON t (c0 DESC) WHERE id > 3;";
const LOOKUP = "CREATE TABLE lookup (k PRIMARY KEY); INSERT INTO lookup VALUES (1), (2), ('1'), ('a'), (2.5);";

function define({ name, type, collation, notNull, preset }: Column) {
  return `${name} ${type} COLLATE ${collation}${notNull ? " NOT NULL" : ""}${preset ? ` DEFAULT ${preset}` : ""}`;
}

function create(name: string, { columns, constraints, hasRowid }: Shape) {
  const named = Object.entries(constraints).map(([key, text]) => `CONSTRAINT ${key} ${text}`);
  const parts = ["id INT PRIMARY KEY", "twice AS (id * 2) STORED", ...columns.map(define), ...named];
  return `CREATE TABLE ${name} (${parts.join(", ")})${hasRowid ? "" : " WITHOUT ROWID"};`;
}

function randomColumn(random: Random, name: string): Column {
  const [type, collation] = [random.pick(TYPES), random.pick(["BINARY", "NOCASE"])];
  return { name, type, collation, notNull: false, preset: random.chance(0.5) ? random.pick(VALUES) : undefined };
}

function randomChange(random: Random, shape: Shape, step: number): Change {
  const column = random.pick(shape.columns);
  const { name } = column;
  const altered = (changes: Partial<Column>, text: string): Change => [
    { ...shape, columns: shape.columns.map((each) => (each === column ? { ...each, ...changes } : each)) },
    `ALTER COLUMN ${name} ${text}`,
  ];
  const constrained = (text: string): Change => [
    { ...shape, constraints: { ...shape.constraints, [`k${step}`]: text } },
    `ADD CONSTRAINT k${step} ${text}`,
  ];
  const fresh = randomColumn(random, `n${step}`);
  const [type, preset] = [random.pick(TYPES), random.pick(VALUES)];
  return random.pick<Change>([
    altered({ type }, `TYPE ${type}`),
    altered({ preset }, `SET DEFAULT ${preset}`),
    altered({ preset: undefined }, "DROP DEFAULT"),
    altered({ notNull: true }, "SET NOT NULL"),
    altered({ notNull: false }, "DROP NOT NULL"),
    altered({ type, preset, notNull: false }, `TO ${name} ${type} DEFAULT ${preset}`),
    constrained(`UNIQUE (${name}, ${random.pick(shape.columns).name})`),
    constrained(`CHECK (${name} IS NOT ${preset})`),
    constrained(`FOREIGN KEY (${name}) REFERENCES lookup`),
    [{ ...shape, columns: [...shape.columns, fresh] }, `ADD COLUMN ${define(fresh)}`],
    ...Object.keys(shape.constraints).map((key): Change => {
      const { [key]: _, ...constraints } = shape.constraints;
      return [{ ...shape, constraints }, `DROP CONSTRAINT ${key}`];
    }),
  ]);
}

/** The same change as an ALTER TABLE, as drizzle-kit writes it, or by one of two older recipes. */
function randomScript(random: Random, old: Shape, [shape, alteration]: Change) {
  const list = ({ columns }: Shape) => ["id", ...columns.map(({ name }) => `"${name}"`)].join(", ");
  const copyBack = `${create("t", shape)} INSERT INTO t (${list(old)}) SELECT ${list(old)} FROM old; DROP TABLE old; ${INDEX}`;
  return random.pick([
    `ALTER TABLE t ${alteration}`,
    `ALTER TABLE t ${alteration}`,
    `${create("__new_t", shape)} INSERT INTO __new_t (${list(shape)}) SELECT ${list(shape)} FROM t;
      DROP TABLE t; ALTER TABLE __new_t RENAME TO t; ${INDEX}`,
    `CREATE TEMP TABLE old AS SELECT * FROM t; DROP TABLE t; ${copyBack}`,
    `ALTER TABLE t RENAME TO old; ${copyBack}`,
  ]);
}

/** Real SQLite, created in a shape and given these rows. Nothing if it refuses them. */
function createdIn(shape: Shape, inserts: string) {
  const real = new DatabaseSync(":memory:");
  try {
    real.exec(
      `${LOOKUP} ${create("t", shape)} ${INDEX} ${inserts}; ${SURROUNDINGS} INSERT INTO child SELECT id FROM t`,
    );
    return real;
  } catch (error) {
    real.close();
    expect((error as Error).message).toContain("constraint failed");
    return undefined;
  }
}

function insertsOf(real: DatabaseSync, { columns, hasRowid }: Shape) {
  const names = [...(hasRowid ? ["rowid"] : []), "id", ...columns.map(({ name }) => name)];
  const rows = real
    .prepare(`SELECT ${names.map((name) => `quote(${name})`).join(" || ',' || ")} AS row FROM t ORDER BY id`)
    .all();
  return `INSERT INTO t (${names}) VALUES ${rows.map(({ row }) => `(${row})`)}`;
}

function contents(real: DatabaseSync, shape: Shape) {
  const queries = [
    "PRAGMA integrity_check",
    "PRAGMA table_xinfo(t)",
    'SELECT "from", "table" FROM pragma_foreign_key_list(\'t\') ORDER BY 1',
    "SELECT l.name, l.partial, x.name, x.coll, x.desc FROM pragma_index_list('t') l, pragma_index_xinfo(l.name) x ORDER BY 1, seqno",
    "SELECT type, name, tbl_name FROM sqlite_schema WHERE name NOT LIKE '%migrations' ORDER BY name",
    "SELECT * FROM ids JOIN child ON parent = id ORDER BY id",
    "SELECT * FROM log",
  ];
  return [insertsOf(real, shape), ...queries.map((sql) => real.prepare(sql).all())];
}

test("random changes give what SQLite has when it is created in the final shape, and are refused when it refuses", () => {
  const outcomes = { applied: 0, refused: 0 };
  for (let seed = 1; seed <= 40; seed++) {
    const random = new Random(seed);
    const columns = ["c0", "c1", "c2"].map((name) => randomColumn(random, name));
    let shape: Shape = { columns, constraints: {}, hasRowid: random.chance(0.7) };
    const rows = Array.from(
      { length: random.int(1, 6) },
      (_, at) => `(${[at * 3, ...columns.map(() => random.pick(VALUES))]})`,
    );
    const fill = `INSERT INTO t VALUES (-1, 1, 1, 1), ${rows}; DELETE FROM t WHERE id = -1`;
    let real = createdIn(shape, fill) as DatabaseSync;
    const database = new Database().exec(
      `${LOOKUP} ${create("t", shape)} ${INDEX} ${fill}; ${SURROUNDINGS} INSERT INTO child SELECT id FROM t`,
    );
    for (let step = 0; step < 8; step++) {
      const change = randomChange(random, shape, step);
      const script = randomScript(random, shape, change);
      const next = createdIn(change[0], insertsOf(real, shape));
      if (next === undefined) {
        expect(() => apply(database, script), `${seed}: ${script}`).toThrow(MigrationError);
        outcomes.refused++;
        continue;
      }
      apply(database, script);
      real.close();
      [real, shape] = [next, change[0]];
      outcomes.applied++;
    }
    expect(
      withRealSqlite(database.serialize(), (copy) => contents(copy, shape)),
      `${seed}`,
    ).toEqual(contents(real, shape));
    real.close();
  }
  expect(Math.min(outcomes.applied, outcomes.refused)).toBeGreaterThan(20);
});
