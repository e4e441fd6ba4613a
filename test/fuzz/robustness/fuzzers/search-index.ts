// An FTS5 table whose shadow tables are damaged, which is then searched, changed, merged and checked.
import { Database } from "../../../../engine/index.ts";
import { matchQuery, passage } from "../../../engine/fts5/prose.ts";
import { Random } from "../../../support/random.ts";
import { attemptSql, fuzzedOptions } from "../engine.ts";
import { mutateBytes, some } from "../mutate.ts";
import { Fault, type Fuzzer } from "../probe.ts";

interface Case {
  readonly sample: number;
  readonly isCramped: boolean;
  readonly statements: readonly string[];
}

const DETAILS = ["full", "full", "column", "none", "full"];
const ODD_VALUES = [
  "NULL",
  "0",
  "-1",
  "3",
  "1.5",
  "'text'",
  "x''",
  "x'30'",
  "x'ff'",
  "2147483647",
  "9223372036854775807",
];

/** Each has several segments, doclist indexes and a merge under way. The last has tombstones, and no content. */
const SAMPLES = DETAILS.map((detail, number) => {
  const random = new Random(number);
  const extra = number === DETAILS.length - 1 ? ", content='', contentless_delete=1" : "";
  const db = new Database().exec(`CREATE VIRTUAL TABLE t USING fts5(a, b, prefix=1, detail=${detail}${extra});
    CREATE VIRTUAL TABLE v USING fts5vocab(t, ${number % 2 ? "col" : "instance"});
    INSERT INTO t(t, rank) VALUES ('pgsz', 40), ('automerge', 0), ('secure-delete', ${number % 2})`);
  for (let batch = 0; batch < 3; batch++) {
    db.exec(
      `INSERT INTO t VALUES ${Array.from({ length: 25 }, () => `('${passage(random, 5)}', '${passage(random, 3)}')`)}`,
    );
  }
  db.exec("INSERT INTO t(t, rank) VALUES ('merge', -8); DELETE FROM t WHERE rowid % 9 = 0");
  const blocks = db.prepare("SELECT id, block FROM t_data").raw().safeIntegers().all() as [bigint, Uint8Array][];
  return { file: db.serialize(), blocks };
});

function someDamage(random: Random, sample: number): string {
  const { blocks } = SAMPLES[sample];
  const [id, block] = random.pick(random.pick([blocks, blocks, blocks, blocks.slice(0, 2), blocks.slice(-4)]));
  const bytes = random.chance(0.3) ? mutateBytes(random, block) : block.slice();
  for (let edits = random.int(1, 3); edits > 0; edits--) {
    const at = random.int(0, bytes.length - 1);
    bytes[at] = random.pick([0, 1, 4, 0x7f, 0x80, 0xff, bytes[at] + 1, bytes[at] - 1, random.int(0, 255)]);
  }
  const odd = random.pick(ODD_VALUES);
  if (random.chance(0.7)) return `UPDATE t_data SET block = x'${Buffer.from(bytes).toString("hex")}' WHERE id = ${id}`;
  return random.pick([
    `DELETE FROM t_data WHERE id = ${id}`,
    `UPDATE t_data SET block = ${odd} WHERE id = ${id}`,
    `UPDATE t_data SET block = (SELECT block FROM t_data WHERE id = ${random.pick(blocks)[0]}) WHERE id = ${id}`,
    `UPDATE OR IGNORE t_idx SET ${random.pick(["pgno", "term", "segid"])} = ${odd} WHERE pgno % 5 = ${random.int(0, 4)}`,
    `UPDATE t_idx SET pgno = pgno + ${random.int(-9, 9)}`,
    `DELETE FROM t_idx WHERE pgno % 3 = ${random.int(0, 2)}`,
    `UPDATE t_docsize SET sz = ${odd} WHERE id % 2`,
    `UPDATE t_config SET v = ${odd} WHERE k <> 'version'`,
  ]);
}

function someUse(random: Random, detail: string): string {
  const query = matchQuery(random, { columns: ["a", "b"], detail }, false);
  const rowid = random.int(1, 80);
  return random.pick([
    `SELECT rowid FROM t('${query}') ORDER BY rowid ${random.pick(["ASC", "DESC"])}`,
    `SELECT rowid FROM t('a OR the OR c*') WHERE rowid ${random.pick(["<", ">"])} ${rowid} ORDER BY rowid DESC`,
    `SELECT snippet(t, -1, '[', ']', '', 5), highlight(t, 0, '[', ']') FROM t('${query} OR a') ORDER BY rank`,
    "SELECT * FROM v",
    `DELETE FROM t WHERE rowid % 7 = ${rowid % 7}`,
    `REPLACE INTO t(rowid, a, b) VALUES (${rowid}, '${passage(random)}', 'a')`,
    `INSERT INTO t(t, rank) VALUES ('merge', ${random.int(-20, 20)})`,
    "INSERT INTO t(t) VALUES ('optimize')",
    "INSERT INTO t(t) VALUES ('integrity-check')",
  ]);
}

export const fuzzer: Fuzzer<Case> = {
  generate(random) {
    const sample = random.int(0, SAMPLES.length - 1);
    const statements = [
      ...some(random, 4, () => someDamage(random, sample)),
      ...some(random, 12, () => someUse(random, DETAILS[sample])),
    ];
    return { sample, isCramped: random.chance(0.2), statements };
  },
  run({ sample, isCramped, statements }, probe) {
    const database = new Database(SAMPLES[sample].file, fuzzedOptions(isCramped));
    for (const sql of statements) attemptSql(probe, database, sql);
    const mend = sample === SAMPLES.length - 1 ? "delete-all" : "rebuild";
    database.exec(`INSERT INTO t(t) VALUES ('${mend}')`);
    const verdict = database.prepare("PRAGMA integrity_check").pluck().get();
    if (verdict !== "ok") throw new Fault(`${mend} leaves damage`, String(verdict));
    database.close();
  },
};
