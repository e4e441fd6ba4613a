import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { engineOutcome, type Outcome, oracleOutcome } from "../../support/oracle.ts";
import { Random } from "../../support/random.ts";
import { editedBySqlite, sqliteFile, withRealSqlite } from "../../support/sqlite-file.ts";
import { type Dialect, matchQuery, passage } from "./prose.ts";

const FIRST_SEED = Number(process.env.FTS_SEED ?? 1);
const SEEDS = Number(process.env.FTS_SEEDS ?? 18);
const TURNS = 6;
const KINDS = ["own", "external", "contentless_delete", "own", "contentless", "secure"] as const;

/** One table `t`, whose rows are also kept in `source`, and random work on it. */
class Scenario implements Dialect {
  readonly columns = ["a", "b"];
  readonly detail: string;
  readonly kind: (typeof KINDS)[number];
  private readonly random: Random;
  private readonly isTrigram: boolean;
  private readonly wideRowids: boolean;

  constructor(random: Random, seed: number) {
    this.random = random;
    this.kind = KINDS[seed % KINDS.length];
    this.detail = random.pick(["full", "full", "full", "column", "none"]);
    this.isTrigram = this.detail === "full" && random.chance(0.15);
    this.wideRowids = random.chance(0.3);
  }

  schema(): string {
    const { random, kind } = this;
    const tokenizer = this.isTrigram ? "trigram" : random.pick(["unicode61", "porter", "ascii"]);
    const options = [
      `detail=${this.detail}, tokenize=${tokenizer}`,
      random.chance(0.4) && random.pick(["prefix=1", "prefix='2 3'"]),
      // SQLite takes a table with neither content nor sizes for damaged when it is asked for a snippet.
      !kind.startsWith("contentless") && random.chance(0.2) && "columnsize=0",
      kind === "external" && "content=source, content_rowid=id",
      kind.startsWith("contentless") && "content=''",
      kind === "contentless_delete" && "contentless_delete=1",
    ];
    const remove =
      kind === "external" || kind === "contentless"
        ? "INSERT INTO t(t, rowid, a, b) VALUES ('delete', old.id, old.a, old.b);"
        : "DELETE FROM t WHERE rowid = old.id;";
    const add = "INSERT INTO t(rowid, a, b) VALUES (new.id, new.a, new.b);";
    const update = "UPDATE t SET rowid = new.id, a = new.a, b = new.b WHERE rowid = old.id;";
    return `CREATE TABLE source(id INTEGER PRIMARY KEY, a, b);
      CREATE VIRTUAL TABLE t USING fts5(a, b, ${options.filter(Boolean).join(", ")});
      CREATE VIRTUAL TABLE terms USING fts5vocab(t, ${random.pick(["row", "col", "instance"])});
      CREATE TRIGGER added AFTER INSERT ON source BEGIN ${add} END;
      CREATE TRIGGER removed AFTER DELETE ON source BEGIN ${remove} END;
      CREATE TRIGGER changed AFTER UPDATE ON source BEGIN ${remove.startsWith("DELETE") ? update : remove + add} END;
      INSERT INTO t(t, rank) VALUES ('pgsz', ${random.pick([32, 32, 50, 64, 200, 4050])}),
        ('automerge', ${random.pick([0, 2, 4])}), ('crisismerge', ${random.pick([3, 16, 16])}), ('usermerge', 2),
        ('secure-delete', ${Number(kind === "secure")});`;
  }

  /** It leaves no transaction open. */
  work(): string[] {
    const { random } = this;
    const statements: string[] = [];
    for (let blocks = random.int(2, 5); blocks > 0; blocks--) {
      const some = () => Array.from({ length: random.int(1, 3) }, () => this.statement());
      const nested = (depth: number): string[] => [
        ...some(),
        `SAVEPOINT s${depth}`,
        ...(random.chance(0.6) && depth < 5 ? nested(depth + 1) : some()),
        ...(random.chance(0.5) ? [`ROLLBACK TO s${depth}`, ...some()] : []),
        `RELEASE s${depth}`,
        ...some(),
      ];
      statements.push(
        ...(random.chance(0.6) ? some() : ["BEGIN", ...nested(0), random.pick(["COMMIT", "COMMIT", "ROLLBACK"])]),
      );
    }
    return statements;
  }

  query(): string {
    const { random } = this;
    if (random.chance(0.05)) return "SELECT * FROM terms ORDER BY 1, 2, 3";
    if (this.isTrigram && random.chance(0.3)) {
      return `SELECT rowid FROM t WHERE a ${random.pick(["LIKE '%cat%'", "LIKE '%un_ing%'", "GLOB '*the [a-c]*'"])} ORDER BY 1`;
    }
    const ranked = random.chance(0.6);
    const shown = `, format('%.7g', rank), format('%.7g', bm25(t, 0.5, 3)), highlight(t, 1, '[', ']'),
      snippet(t, ${random.int(-1, 1)}, '[', ']', '…', ${random.int(1, 9)})`;
    const limit = random.chance(0.3) ? `WHERE rowid ${random.pick(["<", "<=", "=", ">", ">="])} ${this.rowid()}` : "";
    const order = random.pick(ranked ? ["rowid", "rowid DESC", "rank", "rank DESC"] : ["rowid", "rowid DESC"]);
    return `SELECT rowid${ranked ? shown : ""} FROM t('${matchQuery(random, this, ranked)}') ${limit} ORDER BY ${order}`;
  }

  private rowid(): string {
    const { random } = this;
    const base = this.wideRowids
      ? random.pick([0n, 0n, -200n, 2n ** 31n - 99n, 2n ** 53n - 99n, 2n ** 63n - 999n, -(2n ** 63n)])
      : 0n;
    return String(base + BigInt(random.int(0, 400)));
  }

  private statement(): string {
    const { random } = this;
    const text = () => (random.chance(0.05) ? "NULL" : `'${passage(random)}'`);
    const rows = (count: number) =>
      Array.from({ length: count }, () => `(${this.rowid()}, ${text()}, ${text()})`).join(", ");
    const some = `abs(id % ${random.pick([2, 7, 30, 90])}) = ${random.int(0, 3)}`;
    const roll = random.next();
    if (roll < 0.35) return `INSERT OR IGNORE INTO source VALUES ${rows(random.pick([1, 3, 20, 60]))}`;
    if (roll < 0.42) return `INSERT INTO source VALUES ${rows(8)}`;
    if (roll < 0.55) return `DELETE FROM source WHERE ${some}`;
    if (roll < 0.67) return `UPDATE source SET a = ${text()} WHERE ${some}`;
    if (roll < 0.7) return `UPDATE OR IGNORE source SET id = id + 1 WHERE ${some}`;
    if (roll < 0.8) return `INSERT INTO t(t, rank) VALUES ('merge', ${random.pick([1, 3, 20, -1, -4])})`;
    if (roll < 0.82) return "INSERT INTO t(t) VALUES ('optimize')";
    if (roll < 0.83) return "INSERT INTO t(t) VALUES ('rebuild')";
    return this.query();
  }
}

const CHECKS = ["INSERT INTO t(t, rank) VALUES ('integrity-check', 1)", "PRAGMA integrity_check"];

/** Whether a write succeeded, or the rows of a query. */
function gist(outcome: Outcome): unknown {
  return "rows" in outcome ? outcome.rows : "error" in outcome ? outcome.error : "done";
}

for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
  test(`real SQLite and the engine write one full-text index in turn (seed ${seed})`, () => {
    const random = new Random(seed);
    const scenario = new Scenario(random, seed);
    const schema = scenario.schema();
    // It never sees a byte that the engine wrote.
    const reference = new DatabaseSync(":memory:");
    reference.exec(`${schema} INSERT INTO t(t, rank) VALUES ('secure-delete', 0)`);
    // SQLite loses entries when it updates a row under secure-delete with detail=none.
    const engineShare = scenario.kind === "secure" && scenario.detail === "none" ? 1 : 0.65;
    const answer = (statements: string[]) =>
      statements.map((sql) => ({ sql, answer: gist(oracleOutcome(reference, sql)) }));
    type Script = ReturnType<typeof answer>;
    const follow = (script: Script, run: (sql: string) => Outcome, who: string) => {
      for (const { sql, answer } of script) expect(gist(run(sql)), `${who}: ${sql}\n${schema}`).toEqual(answer);
    };
    // With little memory, rankings and prefixes take several passes, and entries are flushed in mid-statement.
    const limits = random.chance(0.3) ? { workMemory: 3000 } : {};
    const onEngine = (file: Uint8Array | undefined, script: Script) => {
      const engine = file === undefined ? new Database().exec(schema) : new Database(file, { limits });
      follow(script, (sql) => engineOutcome(engine, sql), "engine");
      return engine.serialize();
    };
    let file = random.chance(0.5) ? sqliteFile(schema) : onEngine(undefined, []);
    for (let turn = 0; turn < TURNS; turn++) {
      const work = answer(scenario.work());
      if (random.chance(engineShare)) file = onEngine(file, work);
      else file = editedBySqlite(file, (sqlite) => follow(work, (sql) => oracleOutcome(sqlite, sql), "SQLite"));
      const reads = answer([...CHECKS, ...Array.from({ length: 12 }, () => scenario.query())]);
      expect(reads.slice(0, 2).map((read) => read.answer)).toEqual(["done", ["'ok'"]]);
      withRealSqlite(file, (sqlite) => follow(reads, (sql) => oracleOutcome(sqlite, sql), "SQLite"));
      onEngine(file, reads);
    }
    reference.close();
  });
}
