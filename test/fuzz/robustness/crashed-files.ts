// A file beside a hot journal or a write-ahead log, as a crash of real SQLite would leave them.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { bigEndian, type Edit, edited, SAMPLE_SCRIPT } from "./sample-files.ts";

export interface Crash {
  readonly isWal: boolean;
  readonly edits: readonly Edit[];
  readonly length: number;
  readonly fileEdits: readonly Edit[];
  /** Whether the checksums are made right again, so that the damage gets past them. */
  readonly isResealed: boolean;
}

export const PAGE_SIZE = 512;
const WAL = { suffix: "-wal", mode: "WAL", start: 32, record: 24 + PAGE_SIZE, fields: [0, 4, 4, 8, 24, 52] };
const JOURNAL = { suffix: "-journal", mode: "DELETE", start: 512, record: 8 + PAGE_SIZE, fields: [0, 0, 4, 32] };

export function inFolder<Result>(work: (path: string) => Result): Result {
  const folder = mkdtempSync(join(tmpdir(), "quiredb-fuzz-"));
  try {
    return work(join(folder, "file.sqlite"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function crashed({ suffix, mode }: typeof WAL) {
  return inFolder((path) => {
    const sqlite = new DatabaseSync(path);
    sqlite.exec(`PRAGMA page_size = ${PAGE_SIZE}; PRAGMA synchronous = OFF; ${SAMPLE_SCRIPT}
      PRAGMA journal_mode = ${mode}; DELETE FROM w WHERE b < 20; CREATE TABLE later(a); UPDATE u SET d = 2;
      PRAGMA cache_size = 1; BEGIN; UPDATE t SET a = a || a; DROP TABLE u`);
    const files = { file: readFileSync(path), log: readFileSync(path + suffix) };
    sqlite.close();
    return files;
  });
}

export const [WITH_WAL, WITH_JOURNAL] = [WAL, JOURNAL].map((layout) => ({ ...layout, ...crashed(layout) }));

function resealWal(log: Buffer): void {
  const word = (at: number) => (log[3] & 1 ? log.readUInt32BE(at) : log.readUInt32LE(at));
  let [first, second] = [0, 0];
  const add = (start: number, end: number) => {
    for (let at = start; at < end; at += 8) {
      first = (first + word(at) + second) >>> 0;
      second = (second + word(at + 4) + first) >>> 0;
    }
  };
  const store = (at: number) => log.set([...bigEndian(first, 4), ...bigEndian(second, 4)], at);
  if (log.length < WAL.start) return;
  add(0, 24);
  store(24);
  const frame = 24 + Math.ceil(log.readUInt32BE(8) / 8) * 8;
  for (let at = WAL.start; at + frame <= log.length; at += frame) {
    add(at, at + 8);
    add(at + 24, at + frame);
    store(at + 16);
  }
}

export function leaveCrashed(path: string, { isWal, edits, length, fileEdits, isResealed }: Crash): void {
  const { file, log, suffix } = isWal ? WITH_WAL : WITH_JOURNAL;
  const damaged = Buffer.from(edited(log, edits, length));
  if (isResealed) resealWal(damaged);
  writeFileSync(path, edited(file, fileEdits, file.length));
  writeFileSync(path + suffix, damaged);
}
