import * as fs from "node:fs";
import { dirname } from "node:path";
import { SqlError } from "../engine/errors.ts";
import { closeOrKeep, takeKept } from "./kept-descriptors.ts";

export type OpenMode = "read" | "write" | "create" | "replace";

interface FileFacts {
  readonly size: number;
  readonly mtimeMs: number;
  readonly ino: number;
  readonly mode: number;
}

/** A change may be lost or torn by a power cut, in any order, until `sync` returns. */
export interface DiskFile {
  readonly descriptor: number;
  /** Fewer bytes come back only at the end of the file. */
  read(position: number, length: number): Uint8Array;
  write(position: number, bytes: Uint8Array): void;
  truncate(size: number): void;
  sync(): void;
  facts(): FileFacts;
  /** A file that SQLite locks is closed "sparing locks", once ours on it are released. See kept-descriptors.ts. */
  close(manner?: "sparing locks"): void;
}

/** Every call to the operating system that durability depends on. A failure is a `SqlError`. */
export interface Disk {
  /** `permissions` are those of a file that it creates. */
  open(path: string, mode: OpenMode, permissions?: number): DiskFile;
  facts(path: string): FileFacts | undefined;
  /** A missing file is no error. */
  remove(path: string): void;
  /** Makes the creation or removal of the file at `path` durable. */
  syncFolderOf(path: string): void;
}

const { O_RDONLY, O_RDWR, O_CREAT, O_TRUNC } = fs.constants;
const FLAGS: Record<OpenMode, number> = {
  read: O_RDONLY,
  write: O_RDWR,
  create: O_RDWR | O_CREAT,
  replace: O_RDWR | O_CREAT | O_TRUNC,
};
const DEFAULT_PERMISSIONS = 0o644;
/** How Windows and some network file systems say that a folder cannot be synced. */
const NO_FOLDER_SYNC = ["EISDIR", "EPERM", "EACCES", "EINVAL", "ENOTSUP"];

export const systemDisk: Disk = {
  open(path: string, mode: OpenMode, permissions: number = DEFAULT_PERMISSIONS): DiskFile {
    try {
      const writable = mode !== "read";
      const kept = mode === "replace" ? undefined : takeKept(path, writable);
      return new SystemFile(kept ?? fs.openSync(path, FLAGS[mode], permissions), writable);
    } catch (cause) {
      throw cannotOpen(cause);
    }
  },

  facts(path: string): FileFacts | undefined {
    return attempt("FSTAT", () => fs.statSync(path, { throwIfNoEntry: false }));
  },

  remove(path: string): void {
    attempt("DELETE", () => fs.rmSync(path, { force: true }));
  },

  syncFolderOf(path: string): void {
    attempt("DIR_FSYNC", () => {
      let folder: number | undefined;
      try {
        folder = fs.openSync(dirname(path), O_RDONLY);
        fs.fsyncSync(folder);
      } catch (error) {
        if (!NO_FOLDER_SYNC.includes(systemCode(error))) throw error;
      } finally {
        if (folder !== undefined) fs.closeSync(folder);
      }
    });
  },
};

class SystemFile implements DiskFile {
  readonly descriptor: number;
  readonly writable: boolean;

  constructor(descriptor: number, writable: boolean) {
    this.descriptor = descriptor;
    this.writable = writable;
  }

  read(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length; ) {
      const count = attempt("READ", () => fs.readSync(this.descriptor, bytes, done, length - done, position + done));
      if (count === 0) return bytes.subarray(0, done);
      done += count;
    }
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      done += attempt("WRITE", () => fs.writeSync(this.descriptor, bytes, done, bytes.length - done, position + done));
    }
  }

  truncate(size: number): void {
    attempt("TRUNCATE", () => fs.ftruncateSync(this.descriptor, size));
  }

  sync(): void {
    attempt("FSYNC", () => fs.fdatasyncSync(this.descriptor));
  }

  facts(): FileFacts {
    return attempt("FSTAT", () => fs.fstatSync(this.descriptor));
  }

  close(manner?: "sparing locks"): void {
    attempt("CLOSE", () => (manner ? closeOrKeep(this) : fs.closeSync(this.descriptor)));
  }
}

/** Runs a system call, and turns its failure into SQLite's error for that `operation`. */
export function attempt<Result>(operation: string, call: () => Result): Result {
  try {
    return call();
  } catch (cause) {
    const full = ["ENOSPC", "EDQUOT", "EFBIG"].includes(systemCode(cause));
    const error = full
      ? new SqlError("database or disk is full", "SQLITE_FULL")
      : new SqlError("disk I/O error", `SQLITE_IOERR_${operation}`);
    throw Object.assign(error, { cause });
  }
}

export function cannotOpen(cause: unknown): SqlError {
  return Object.assign(new SqlError("unable to open database file", "SQLITE_CANTOPEN"), { cause });
}

/** The system's name for a failure, such as `ENOENT`, or for the failure that caused it. */
export function systemCode(error: unknown): string {
  const { code, cause } = error as NodeJS.ErrnoException;
  return cause === undefined ? String(code) : systemCode(cause);
}
