// Real SQLite, as the maker and the judge of a file's bytes.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

/** `afterwards` runs once the copy is closed. */
function onCopy<Used, Result>(
  file: Uint8Array | undefined,
  use: (sqlite: DatabaseSync) => Used,
  afterwards: (used: Used, path: string) => Result,
): Result {
  const folder = mkdtempSync(join(tmpdir(), "quiredb-"));
  try {
    const path = join(folder, "copy.sqlite");
    writeFileSync(path, file ?? "");
    const sqlite = new DatabaseSync(path);
    let used: Used;
    try {
      used = use(sqlite);
    } finally {
      sqlite.close();
    }
    return afterwards(used, path);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Opens a copy of a database file. */
export function withRealSqlite<Result>(file: Uint8Array, use: (sqlite: DatabaseSync) => Result): Result {
  return onCopy(file, use, (used) => used);
}

/** Works on a file, or on a new one, and returns it as SQLite leaves it. */
export function editedBySqlite(file: Uint8Array | undefined, work: (sqlite: DatabaseSync) => void): Uint8Array {
  return onCopy(
    file,
    (sqlite) => {
      sqlite.exec("PRAGMA synchronous = OFF");
      work(sqlite);
    },
    (_, path) => new Uint8Array(readFileSync(path)),
  );
}

export function sqliteFile(script: string, start?: Uint8Array): Uint8Array {
  return editedBySqlite(start, (sqlite) => sqlite.exec(script));
}
