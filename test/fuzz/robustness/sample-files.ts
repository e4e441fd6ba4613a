// Files that real SQLite wrote, and ways to damage and to use them.
import { read16 } from "../../../engine/bytes/big-endian.ts";
import type { Random } from "../../support/random.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { some } from "./mutate.ts";

const count = (last: number) => `WITH RECURSIVE n(x) AS (VALUES (1) UNION ALL SELECT x + 1 FROM n WHERE x < ${last})`;
const text = (long: number) => `(x * 37 % 101) || printf('%.*c', iif(x % 25 = 1, ${long}, 9), 'é')`;

export const SAMPLE_SCRIPT = `
  CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT, a TEXT COLLATE NOCASE, b REAL NOT NULL CHECK (b >= 0), c AS (b + 1));
  CREATE TABLE u(a REFERENCES t ON DELETE CASCADE, b UNIQUE, c BLOB);
  CREATE TABLE w(a TEXT, b INT, c ANY, PRIMARY KEY (a, b DESC)) WITHOUT ROWID, STRICT;
  CREATE INDEX ta ON t(a, b DESC);
  CREATE INDEX ua ON u(a, length(c)) WHERE a > 3;
  CREATE INDEX wc ON w(c);
  CREATE VIEW v AS SELECT t.a, u.b FROM t JOIN u ON u.a = t.id;
  CREATE TRIGGER r AFTER UPDATE OF a ON t BEGIN UPDATE w SET c = new.b WHERE a = old.a; END;
  ${count(110)} INSERT INTO t(a, b) SELECT ${text(600)}, x / 4.0 FROM n;
  ${count(70)} INSERT INTO u SELECT x, x << (x % 57), iif(x % 3, zeroblob(x % 20 / 19 * 1200 + 3), NULL) FROM n WHERE 1
    ON CONFLICT DO NOTHING;
  ${count(60)} INSERT INTO w SELECT ${text(300)}, x, iif(x % 2, x, 'c' || x) FROM n;
  ALTER TABLE u ADD d DEFAULT 7;
  ANALYZE;
  DELETE FROM t WHERE id % 9 = 0 OR id BETWEEN 72 AND 102;`;

/** Only the damaged files have it, since other fuzzers mutate the script above as a dump. */
const TREE_SCRIPT = `
  CREATE VIRTUAL TABLE g USING rtree(id, a, b, c, d, +e);
  ${count(330)} INSERT INTO g SELECT x, x * 37 % 101, x * 37 % 101 + 2.5, x % 17, x % 17 + x % 3, x FROM n;`;

const SETTINGS: readonly (readonly [pageSize: number, pragmas: string])[] = [
  [512, ""],
  [512, ""],
  [512, "PRAGMA auto_vacuum = INCREMENTAL"],
  [1024, "PRAGMA encoding = 'UTF-16le'"],
  [4096, ""],
];
const files = new Map<number, Uint8Array>();

function sampleFile(sample: number): Uint8Array {
  const [pageSize, pragmas] = SETTINGS[sample];
  const file =
    files.get(sample) ?? sqliteFile(`PRAGMA page_size = ${pageSize}; ${pragmas}; ${SAMPLE_SCRIPT} ${TREE_SCRIPT}`);
  files.set(sample, file);
  return file;
}

/** Bytes to be written over the file's own. */
export type Edit = { readonly at: number; readonly bytes: Uint8Array };

export interface Damage {
  readonly sample: number;
  readonly edits: readonly Edit[];
  /** Where the file is cut off. */
  readonly length: number;
}

export function edited(file: Uint8Array, edits: readonly Edit[], length: number): Uint8Array {
  const copy = Uint8Array.from(file);
  for (const { at, bytes } of edits) if (at < copy.length) copy.set(bytes.subarray(0, copy.length - at), at);
  return copy.subarray(0, length);
}

export function damagedFile({ sample, edits, length }: Damage): Uint8Array {
  return edited(sampleFile(sample), edits, length);
}

export function bigEndian(value: number, length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, at) => value >>> (8 * (length - 1 - at)));
}

const HEADER_FIELDS = [16, 18, 20, 24, 28, 28, 32, 32, 36, 36, 40, 44, 48, 52, 56, 64, 92];
const SCHEMA_WORDS =
  /table|index|view|trigger|UNIQUE|PRIMARY KEY|WITHOUT ROWID|DESC|INTEGER|NOCASE|\b[a-dtuw]\b|sqlite_\w+/g;
const PAGE_KINDS = [2, 5, 10, 13];

/** Aims at the bytes that a reader trusts: headers, cell pointers, sizes, serial types, page numbers and the schema. */
export function someEdit(random: Random, file: Uint8Array, pageSize: number): Edit {
  const pages = Math.floor(file.length / pageSize);
  const start = random.int(0, random.chance(0.25) ? Math.min(12, pages - 1) : pages - 1) * pageSize;
  const header = start === 0 ? 100 : start;
  const pointer = header + (file[header] & 8 ? 8 : 12) + 2 * random.int(0, (read16(file, header + 3) % 60) - 1);
  const cell = start + (read16(file, Math.max(0, pointer)) % pageSize);
  const pageNumber = bigEndian(random.chance(0.85) ? random.int(0, pages + 1) : random.pick([2 ** 31 - 1, -1]), 4);
  const offset = bigEndian(random.pick([0, 1, random.int(0, pageSize), pageSize - random.int(0, 5), 65_535]), 2);
  const byteAt = (at: number): Edit => {
    const near = [file[at] + 1, file[at] - 1, file[at] ^ 0x80, random.int(0, 13), random.int(0, 255)];
    return { at, bytes: Uint8Array.of(random.pick(near)) };
  };
  return random.pick<() => Edit>([
    () => byteAt(cell + random.int(0, 9)),
    () => byteAt(cell + random.int(0, 4)),
    () => byteAt(header + random.int(0, 11)),
    () => byteAt(start + random.int(0, pageSize - 1)),
    () => ({ at: cell + random.int(0, 5), bytes: new Uint8Array(random.int(2, 9)).fill(random.pick([0, 0x81, 0xff])) }),
    () => ({ at: header, bytes: Uint8Array.of(random.pick(PAGE_KINDS)) }),
    () => ({ at: random.pick([header + 1, header + 3, header + 5, pointer, pointer]), bytes: offset }),
    () => ({ at: pointer, bytes: file.slice(pointer + 2, pointer + 4) }),
    () => ({ at: random.pick([cell, header + 8, start, start + 4, start + pageSize - 4]), bytes: pageNumber }),
    () => ({ at: start, bytes: file.slice(random.int(0, pages - 1) * pageSize).slice(0, pageSize) }),
    () => {
      const at = random.pick(HEADER_FIELDS);
      return random.chance(0.5) ? { at, bytes: pageNumber } : byteAt(at + random.int(0, 3));
    },
    () => schemaEdit(random, file) ?? byteAt(cell),
  ])();
}

/** Leaves a schema that may well parse, but does not describe the trees. */
function schemaEdit(random: Random, file: Uint8Array): Edit | undefined {
  const latin = Buffer.from(file).toString("latin1");
  const statement = random.pick([...latin.matchAll(/[ -~]*[^ -~]?CREATE [ -~]+/g)]);
  if (statement === undefined) return undefined;
  const rootAt = statement.index + statement[0].indexOf("CREATE") - 1;
  if (random.chance(0.35)) return { at: rootAt, bytes: Uint8Array.of(random.int(0, 14)) };
  const word = random.pick([...statement[0].matchAll(SCHEMA_WORDS)]);
  const other = word[0].length === 1 ? random.pick([..."abcdtuw1"]) : random.pick(["", "", "index", "table", "UNIQUE"]);
  return {
    at: statement.index + word.index,
    bytes: Buffer.from(other.padEnd(word[0].length).slice(0, word[0].length)),
  };
}

export function someDamage(random: Random, cutChance: number): Damage {
  const sample = random.int(0, SETTINGS.length - 1);
  const [file, [pageSize]] = [sampleFile(sample), SETTINGS[sample]];
  const cut = random.int(0, file.length);
  const length = random.chance(cutChance) ? random.pick([cut, cut - (cut % pageSize), cut % 200]) : file.length;
  const edits = some(random, random.pick([1, 3, 8]), () => someEdit(random, file, pageSize));
  return { sample, edits: length < file.length && random.chance(0.7) ? [] : edits, length };
}

export const READS = [
  ...["t", "u", "w", "v", "g", "sqlite_schema"].map((table) => `SELECT * FROM ${table}`),
  "SELECT * FROM t ORDER BY a DESC, b",
  "SELECT id, a, b FROM t WHERE a > '3' AND a < '7'",
  "SELECT * FROM t WHERE id IN (1, 26, 50, 109) OR a = '37ééééééééé' ORDER BY id DESC",
  "SELECT length(a), substr(a, 3, 400), typeof(b), a LIKE '%é', a = 'x', hex(a) FROM t NOT INDEXED",
  "SELECT (SELECT count(*) FROM t), (SELECT count(*) FROM w), (SELECT max(b) FROM u), (SELECT min(a) FROM t)",
  "SELECT a, sum(b), group_concat(c), count(DISTINCT c) FROM w GROUP BY a",
  "SELECT * FROM w WHERE c > 5 ORDER BY c DESC",
  "SELECT * FROM u WHERE a > 3 AND a < 60",
  "SELECT quote(b), length(c), b + 1, -b, json_quote(b), CAST(b AS TEXT) FROM u WHERE b > 0",
  "SELECT * FROM t FULL JOIN w ON w.b = t.b ORDER BY w.c, t.b",
  "SELECT sum(b) OVER (ORDER BY a ROWS 2 PRECEDING) FROM t",
  "SELECT * FROM pragma_table_list, pragma_index_list(pragma_table_list.name)",
  "SELECT * FROM g WHERE a < 40 AND b > 20 AND d >= 3 OR id IN (7, 200)",
  "SELECT rtreecheck('g'), rtreenode(2, data), rtreedepth(data) FROM g_node WHERE nodeno < 3",
  "PRAGMA foreign_key_check",
  "PRAGMA quick_check",
];

export const TREE_WRITES = [
  `${count(150)} REPLACE INTO g SELECT x * 3, x % 50, x % 50 + 1, x % 7, 9, x FROM n`,
  "UPDATE g SET a = a - 30, e = 0 WHERE c < 5",
  "DELETE FROM g WHERE a > 15",
  "DELETE FROM g WHERE id IN (SELECT rowid FROM g_rowid WHERE rowid % 4)",
];

export const WRITES = [
  `${count(40)} INSERT INTO t(a, b) SELECT ${text(900)}, x FROM n`,
  `${count(40)} REPLACE INTO w SELECT ${text(300)}, x, x FROM n`,
  `${count(30)} INSERT INTO u(b, c) SELECT x * 3, zeroblob(x * 30) FROM n WHERE 1 ON CONFLICT DO UPDATE SET c = excluded.c`,
  `${count(30)} REPLACE INTO t(id, a, b) SELECT x * 4, x, x FROM n`,
  "UPDATE t SET a = a || a WHERE id % 2",
  "UPDATE t SET b = b + 1",
  "UPDATE t SET a = 'x' WHERE a > '5'",
  "UPDATE OR REPLACE u SET b = b / 2, rowid = rowid + 3",
  "UPDATE u SET d = 1 RETURNING *",
  "UPDATE OR IGNORE w SET a = substr(a, 2), b = -b",
  "UPDATE w SET c = 1 WHERE c > 9",
  ...["t", "u", "w", "g"].flatMap((table) => [`DELETE FROM ${table}`, `DROP TABLE ${table}`]),
  "DELETE FROM t WHERE id % 3 RETURNING a",
  "DELETE FROM t WHERE a > '2'",
  "DELETE FROM u WHERE b > 100",
  "DELETE FROM w WHERE b % 4",
  ...TREE_WRITES,
  "CREATE TABLE n AS SELECT * FROM t",
  "CREATE INDEX j ON u(c, b)",
  "CREATE UNIQUE INDEX k ON w(b, c)",
  "DROP INDEX ta",
  "ALTER TABLE u DROP c",
  "ALTER TABLE u DROP d",
  "ALTER TABLE t RENAME a TO z",
  "ALTER TABLE w RENAME TO z",
  "ALTER TABLE t ADD e NOT NULL DEFAULT 1 CHECK (e)",
  "ALTER TABLE t ALTER b TO b TEXT",
  ...["REINDEX", "ANALYZE", "VACUUM", "VACUUM", "PRAGMA incremental_vacuum", "PRAGMA page_size = 1024"],
  ...["BEGIN", "SAVEPOINT s", "ROLLBACK TO s", "COMMIT", "PRAGMA foreign_keys = OFF", "PRAGMA writable_schema = ON"],
];

export function someUses(random: Random, length: number): string[] {
  const uses = Array.from({ length }, () => random.pick(random.chance(0.45) ? READS : WRITES));
  return uses.toSpliced(random.int(0, length), 0, "PRAGMA integrity_check");
}

/** Damages the R*Tree through its shadow tables, which leaves the pages around it sound. */
export function someTreeDamage(random: Random): string {
  const node = random.pick([1, 1, random.int(2, 30)]);
  const near = random.pick([0, 1, node, random.int(2, 30), -1, "NULL", "'x'"]);
  const cell = 4 + 24 * random.int(0, 8);
  const overwrite = (at: number, bytes: Uint8Array) => {
    const [before, after] = [`substr(hex(data), 1, ${2 * at})`, `substr(hex(data), ${2 * (at + bytes.length) + 1})`];
    return `UPDATE g_node SET data = unhex(${before} || '${Buffer.from(bytes).toString("hex")}' || ${after}) WHERE nodeno = ${node}`;
  };
  return random.pick([
    () => overwrite(random.pick([0, 2]), bigEndian(random.pick([0, 1, 2, 3, 18, 19, 40, 65_535]), 2)),
    () => overwrite(cell + 4, bigEndian(random.pick([1, node, random.int(0, 30)]), 4)),
    () => overwrite(cell + 4 * random.int(0, 5), bigEndian(random.pick([0, -1, 0x7f800000, 0xff800000]), 4)),
    () => overwrite(random.int(0, 400), random.bytes(random.int(1, 30))),
    () => `UPDATE g_node SET data = (SELECT data FROM g_node WHERE nodeno = ${near}) WHERE nodeno = ${node}`,
    () => `UPDATE g_node SET data = substr(data, 1, ${random.int(0, 460)}) WHERE nodeno = ${node}`,
    () => `UPDATE g_parent SET parentnode = ${near} WHERE nodeno % ${random.int(1, 5)} = 0`,
    () => `UPDATE g_rowid SET nodeno = ${near} WHERE rowid % ${random.int(1, 50)} = 0`,
    () => `DELETE FROM g_${random.pick(["node", "parent", "rowid"])} WHERE rowid = ${node}`,
  ])();
}
