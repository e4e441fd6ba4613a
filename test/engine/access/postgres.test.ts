// Random policies, grants, roles and statements run here and in real PostgreSQL, which must agree on the rows seen, the
// rows changed and the refusals. Each difference that docs/rules.md lists is either set up in PostgreSQL or left out,
// and a comment below says which.
import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { runInPostgres } from "../../support/postgres.ts";
import { Random } from "../../support/random.ts";
import { needs } from "../../support/tools.ts";
import { restricted, rows } from "./restricted.ts";

const FIRST_SEED = Number(process.env.SEED ?? 1);
const SCENARIOS = Number(process.env.SCENARIOS ?? 60);
const STEPS = 70;
const ROLES = ["agent", "customer", "auditor"];
const USERS = ["ann", "bob"];
const TABLES = ["t", "u"];

interface Step {
  /** Absent for the owner. */
  caller?: { role: string; sub: string };
  sql: string;
}

const POSTGRES_SETUP = [
  ...ROLES.map((role) => `CREATE ROLE ${role}`),
  "CREATE FUNCTION auth(name text) RETURNS text STABLE LANGUAGE sql AS $$ SELECT current_setting('claims.' || name) $$",
  `CREATE FUNCTION attempt(role text, sub text, sql text) RETURNS text LANGUAGE plpgsql AS $$
    DECLARE seen text[] := '{}'; found record; changed int := 0; outcome text; state text;
    BEGIN
      BEGIN
        PERFORM set_config('claims.role', role, true), set_config('claims.sub', sub, true);
        IF role <> '' THEN EXECUTE 'SET LOCAL ROLE ' || role; END IF;
        IF sql ~ '^SELECT|RETURNING' THEN
          FOR found IN EXECUTE sql LOOP seen := seen || found::text; END LOOP;
          changed := cardinality(seen);
        ELSE
          EXECUTE sql;
          GET DIAGNOSTICS changed = ROW_COUNT;
        END IF;
        RESET ROLE;
        outcome := changed || ' ' || array_to_string(ARRAY(SELECT unnest(seen) ORDER BY 1), '');
      EXCEPTION
        WHEN insufficient_privilege THEN outcome := 'refused';
        WHEN unique_violation THEN outcome := 'conflict';
        WHEN OTHERS THEN outcome := 'error';
      END;
      SELECT concat(
        (SELECT string_agg(t::text, '' ORDER BY t::text) FROM t), ' / ', (SELECT string_agg(u::text, '' ORDER BY u::text) FROM u)
      ) INTO state;
      RETURN outcome || ' | ' || state;
    END $$`,
];

class Scenario {
  readonly setup: string[] = [];
  readonly steps: Step[] = [];
  private readonly random: Random;
  private nextId = 100;

  constructor(seed: number) {
    const random = new Random(seed);
    this.random = random;
    for (const table of TABLES) {
      this.setup.push(
        `CREATE TABLE ${table}(id INTEGER PRIMARY KEY, who TEXT DEFAULT (auth('sub')), a INTEGER, b INTEGER DEFAULT 1)`,
      );
      if (random.chance(0.6))
        this.setup.push(`CREATE INDEX ${table}_i ON ${table}(${random.pick(["who", "a", "who, b", "b, a"])})`);
      const values = [1, 2, 3, 4, 5, 6].map(
        (id) => `(${id}, ${this.value("who")}, ${this.value("a")}, ${this.value("b")})`,
      );
      this.setup.push(`INSERT INTO ${table} VALUES ${values.join(", ")}`);
      // Difference: a first policy switches row security on here. So each CREATE POLICY is followed by an ALTER TABLE.
      if (table === "t" || random.chance(0.7)) this.setup.push(`ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY`);
    }
    // Difference: no grant binds a policy's subqueries here. So everybody may read the table that they read.
    this.setup.push(`GRANT ${random.pick(["SELECT", "ALL"])} ON u TO PUBLIC`);
    // Difference: a table is open until its first GRANT or REVOKE.
    this.setup.push(
      random.pick(["GRANT ALL ON t TO PUBLIC", "GRANT ALL ON t TO agent, customer", "REVOKE ALL ON t FROM PUBLIC"]),
    );
    for (let count = 0; count < STEPS; count++) {
      if (count < 12 || random.chance(0.12)) this.steps.push(...this.rule().map((sql) => ({ sql })));
      else this.steps.push({ caller: { role: random.pick(ROLES), sub: random.pick(USERS) }, sql: this.statement() });
    }
  }

  private value(column: string): string {
    const { random } = this;
    if (random.chance(0.1)) return "NULL";
    return column === "who" ? `'${random.pick(USERS)}'` : String(random.int(0, 3));
  }

  private some(items: readonly string[]): string[] {
    const chosen = items.filter(() => this.random.chance(0.5));
    return chosen.length > 0 ? chosen : [this.random.pick(items)];
  }

  private condition(table: string, depth = 0): string {
    const { random } = this;
    if (depth < 2 && random.chance(0.3)) {
      return `(${this.condition(table, depth + 1)} ${random.pick(["OR", "OR", "AND"])} ${this.condition(table, depth + 1)})`;
    }
    // Difference: a policy may read its own table here. So only those of `t` have subqueries.
    const subqueries = ["a IN (SELECT a FROM u)", "EXISTS (SELECT 1 FROM u WHERE u.id = t.id AND u.b > 0)"];
    return random.pick([
      ...["true", "true", "false", "who = auth('sub')", "who = auth('sub')", "a IS NOT NULL", "auth('sub') = 'ann'"],
      ...[`a < ${random.int(1, 4)}`, `b <> ${random.int(0, 3)}`, `auth('role') = '${random.pick(ROLES)}'`],
      ...["auth('role') IN ('agent', 'auditor')", "NOT auth('role') = 'agent'"],
      ...(table === "t" ? subqueries : []),
    ]);
  }

  private clauses(table: string, command: string): string {
    const { random } = this;
    const roles = random.chance(0.4)
      ? ` TO ${this.some([...ROLES, ...(random.chance(0.2) ? ["PUBLIC"] : [])]).join(", ")}`
      : "";
    const isWrong = random.chance(0.03);
    const using = (command !== "INSERT" || isWrong) && random.chance(0.92) ? ` USING (${this.condition(table)})` : "";
    const mayCheck = (command !== "SELECT" && command !== "DELETE") || isWrong;
    const check =
      mayCheck && random.chance(command === "INSERT" ? 0.95 : 0.4) ? ` WITH CHECK (${this.condition(table)})` : "";
    return roles + using + check;
  }

  private rule(): string[] {
    const { random } = this;
    const table = random.chance(0.7) ? "t" : "u";
    const policy = `p${random.int(0, 7)} ON ${table}`;
    const dice = random.next();
    if (dice < 0.4) {
      const action = random.pick(["SELECT", "SELECT", "INSERT", "UPDATE", "DELETE", "ALL", "ALL PRIVILEGES"]);
      const hasColumns = action !== "DELETE" && random.chance(0.5);
      const privilege = action + (hasColumns ? ` (${this.some(["id", "id", "who", "a", "b"]).join(", ")})` : "");
      const roles = random.chance(0.25) ? "PUBLIC" : this.some(ROLES).join(", ");
      return [
        random.chance(0.75) ? `GRANT ${privilege} ON t TO ${roles}` : `REVOKE ${privilege} ON TABLE t FROM ${roles}`,
      ];
    }
    if (dice < 0.85) {
      const command = random.pick(["ALL", "ALL", "ALL", "SELECT", "SELECT", "INSERT", "UPDATE", "DELETE"]);
      const kind = random.pick(["", "", "", " AS PERMISSIVE", " AS RESTRICTIVE"]);
      const security = `ALTER TABLE ${table} ${random.chance(0.95) ? "ENABLE" : "DISABLE"} ROW LEVEL SECURITY`;
      return [`CREATE POLICY ${policy}${kind} FOR ${command}${this.clauses(table, command)}`, security];
    }
    if (dice < 0.92) return [`ALTER POLICY ${policy}${this.clauses(table, "ALL")}`];
    if (dice < 0.95) return [`ALTER POLICY ${policy} RENAME TO p${random.int(0, 7)}`];
    return [`DROP POLICY ${random.pick(["", "IF EXISTS "])}${policy}`];
  }

  private statement(): string {
    const { random } = this;
    const table = random.chance(0.8) ? "t" : "u";
    const other = table === "t" ? "u" : "t";
    const filter = random.pick([
      ...["", "", " WHERE 1 = 1", ` WHERE id = ${random.int(1, 6)}`, ` WHERE a = ${random.int(0, 3)}`],
      ...[" WHERE who = 'ann' OR b = 2", ` WHERE EXISTS (SELECT 1 FROM ${other} WHERE ${other}.id = ${table}.id)`],
      ` WHERE 2 IN (SELECT b FROM ${other})`,
    ]);
    const returning = random.pick(["", "", "", " RETURNING 1", " RETURNING id", " RETURNING a, who", " RETURNING *"]);
    const given = this.some(["who", "a", "b"]);
    const assignments = (values: string[]): string =>
      this.some(["who", "a", "b"])
        .map(
          (column) =>
            `${column} = ${column !== "who" && random.chance(0.4) ? random.pick(values) : this.value(column)}`,
        )
        .join(", ");
    const insert = (id: number): string =>
      `INSERT INTO ${table}(id, ${given.join(", ")}) VALUES (${id}, ${given.map((column) => this.value(column)).join(", ")})`;
    const anyId = random.chance(0.7) ? random.int(1, 6) : this.nextId++;
    // Difference: the WHERE of a DO UPDATE never runs on a hidden row here. So it is one that holds for every row.
    const doUpdate = `DO UPDATE SET ${assignments(["excluded.a", `${table}.b`])}${random.pick(["", ` WHERE ${table}.id > 0`])}`;
    return random.pick([
      `SELECT ${random.pick(["*", "count(*)", "1", this.some(["id", "who", "a", "b"]).join(", ")])} FROM ${table}${filter}`,
      `SELECT id FROM ${table}${filter} ORDER BY ${random.pick(["a", "b", "id"])}`,
      `SELECT t.id, u.a FROM t ${random.pick(["JOIN", "LEFT JOIN", "RIGHT JOIN"])} u ${random.pick(["USING (b)", "ON t.a = u.id"])}`,
      `SELECT * FROM (WITH w AS (SELECT id, a FROM ${table}) SELECT max(id) FROM w) AS s`,
      insert(random.chance(0.15) ? anyId : this.nextId++) + returning,
      `INSERT INTO ${table}(id, a) SELECT id + ${1000 * this.nextId++}, b FROM ${other} WHERE id < 4${returning}`,
      `${insert(anyId)} ON CONFLICT ${random.pick(["", "(id) "])}DO NOTHING${returning}`,
      `${insert(anyId)} ON CONFLICT (id) ${doUpdate}${returning}`,
      `UPDATE ${table} SET ${assignments(["a", "3 - b"])}${filter}${returning}`,
      `UPDATE ${table} SET ${assignments(["a", "3 - b"])}${filter}${returning}`,
      `UPDATE ${table} SET a = ${other}.b FROM ${other} WHERE ${other}.id = ${random.pick(["2", `${table}.id`])}`,
      `DELETE FROM ${table}${filter || " WHERE id = 6"}${returning}`,
    ]);
  }
}

function texts(list: unknown[]): string {
  return (list as unknown[][])
    .map((row) => `(${row.join(",")})`)
    .sort()
    .join("");
}

function attempt(owner: Database, { caller, sql }: Step): string {
  const database = caller ? restricted(owner, { claims: caller }) : owner;
  let outcome: string;
  try {
    const seen = /^SELECT|RETURNING/.test(sql) ? rows(database, sql) : undefined;
    const changed = seen?.length ?? database.prepare(sql).run().changes;
    outcome = `${caller ? changed : 0} ${texts(seen ?? [])}`;
  } catch (error) {
    const { code } = error as { code: string };
    outcome = code === "SQLITE_AUTH" ? "refused" : code.startsWith("SQLITE_CONSTRAINT") ? "conflict" : "error";
  }
  if (caller) database.close();
  return `${outcome} | ${TABLES.map((table) => texts(rows(owner, `SELECT * FROM ${table}`))).join(" / ")}`;
}

test("PostgreSQL agrees on the rows seen, the rows changed and the refusals", {
  ...needs("postgres"),
  timeout: 120_000,
}, () => {
  const scenarios = Array.from({ length: SCENARIOS }, (_, at) => new Scenario(FIRST_SEED + at));
  const script = scenarios.flatMap(({ setup, steps }) => [
    ...setup,
    ...steps.map(
      ({ caller, sql }) => `SELECT attempt('${caller?.role ?? ""}', '${caller?.sub ?? ""}', $sql$${sql}$sql$)`,
    ),
    "DROP TABLE t, u",
  ]);
  const expected = runInPostgres([...POSTGRES_SETUP, ...script]);
  const tally = { refused: 0, withRows: 0, withNone: 0 };
  let position = 0;
  scenarios.forEach(({ setup, steps }, at) => {
    const owner = new Database();
    for (const sql of setup) owner.exec(sql);
    steps.forEach((step, count) => {
      const [ours, theirs] = [attempt(owner, step), expected[position++]];
      if (step.caller) tally[ours.startsWith("refused") ? "refused" : ours.startsWith("0") ? "withNone" : "withRows"]++;
      if (ours === theirs) return;
      const rules = steps.slice(0, count).flatMap(({ caller, sql }) => (caller ? [] : sql));
      expect(ours, [`seed ${FIRST_SEED + at}`, ...setup, ...rules, JSON.stringify(step)].join(";\n")).toBe(theirs);
    });
    owner.close();
  });
  expect(position).toBe(expected.length);
  // No outcome may be so rare that agreeing on it means little.
  for (const count of Object.values(tally)) expect(count).toBeGreaterThan(SCENARIOS * 5);
});
