// FTS5's query language, rank functions and table arguments. A query must be taken or refused as SQLite does it.
import { DatabaseSync } from "node:sqlite";
import { Database } from "../../../../engine/index.ts";
import { matchQuery, passage } from "../../../engine/fts5/prose.ts";
import { Random } from "../../../support/random.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { depth, mutateText } from "../mutate.ts";
import { Fault, type Fuzzer } from "../probe.ts";

interface Case {
  readonly table: string;
  readonly query: string;
  readonly rank: string;
  readonly args: string;
}

const PIECES = [..."(){}:,+*-^\" \t\0é😀.'=[]`09", " AND ", " OR ", " NOT ", "NEAR(", "a:", "-b", '""', "99999999999"];
const TABLES = { full: "prefix=2", column: "detail=column", none: "detail=none", trigram: "tokenize=trigram" };
const ARGUMENTS = `a, "b" UNINDEXED, prefix='1, 2', tokenize="porter unicode61 categories 'L* Mn' tokenchars '-'", content=''`;
/** SQLite's parser runs out of room sooner than ours, at a depth that depends on the operators. */
const TOO_DEEP = /stack overflow|too large|limit/;

const database = new Database(undefined, fuzzedOptions());
const oracle = new DatabaseSync(":memory:");
const texts = new Random(1);
for (const [name, options] of Object.entries(TABLES)) {
  const rows = Array.from({ length: 30 }, () => `('${passage(texts)}', '${passage(texts)}')`);
  const script = `CREATE VIRTUAL TABLE t_${name} USING fts5(a, b, ${options}); INSERT INTO t_${name} VALUES ${rows}`;
  for (const each of [database, oracle]) each.exec(script);
}

function someQuery(random: Random): string {
  if (random.chance(0.03)) {
    const [open, close] = random.pick([
      ["(", ")"],
      ["a NOT ", ""],
      ["a:(b OR ", ")"],
      ["a* ", ""],
      ["a + ", ""],
    ]);
    const count = depth(random);
    return `${open.repeat(count)}a${close.repeat(count)}`;
  }
  const query = matchQuery(random, { columns: ["a", "b"], detail: "full" }, false);
  return random.chance(0.7) ? mutateText(random, query, PIECES) : query;
}

function oracleRefusal(sql: string, values: string[]): string | undefined {
  try {
    oracle.prepare(sql).all(...values);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

export const fuzzer: Fuzzer<Case[]> = {
  generate: (random) =>
    Array.from({ length: 30 }, () => ({
      table: `t_${random.pick(Object.keys(TABLES))}`,
      query: someQuery(random),
      rank: random.chance(0.1) ? mutateText(random, "bm25(1.5, -2, '3', x'34', NULL)", PIECES) : "bm25()",
      args: random.chance(0.2) ? mutateText(random, ARGUMENTS, PIECES) : "",
    })),
  run(cases, probe) {
    for (const { table, query, rank, args } of cases) {
      const sql = `SELECT rank, snippet(${table}, -1, '[', ']', '', 4) FROM ${table}(?, ?) ORDER BY rank`;
      const ours = attemptSql(probe, database, sql, [query, rank])?.message;
      const theirs = query.length > 400 ? ours : oracleRefusal(sql, [query, rank]);
      const isWorded = rank === "bm25()";
      if (isWorded && ours !== theirs && !TOO_DEEP.test(`${ours} ${theirs}`)) {
        throw new Fault("SQLite judges a query otherwise", `${query}: ${ours}, not ${theirs}`);
      }
      if (args === "") continue;
      attemptSql(probe, database, `CREATE VIRTUAL TABLE made USING fts5(${args})`);
      attemptSql(probe, database, "DROP TABLE IF EXISTS made");
    }
  },
};
