import { createRequire } from "node:module";
import { SqlError } from "../engine/errors.ts";
import { attempt, type Disk, type DiskFile, systemCode } from "./disk.ts";

interface NativeLocks {
  tryLock(descriptor: number, offset: number, length: number, options: { shared: boolean }): boolean;
  unlock(descriptor: number, offset: number, length: number): void;
}

/** One lock in the kernel, which frees it when its holder ends. It belongs to an open file, not to a process. */
interface LockSlot {
  /** Never waits. The slot must not be held already. */
  take(mode: "shared" | "exclusive"): boolean;
  release(): void;
}

export interface LockSlots {
  /** Held by a process that waits for readers to leave, so that no new ones come. */
  readonly pending: LockSlot;
  /** Held by the one writer. */
  readonly reserved: LockSlot;
  /** Shared by readers, and exclusive while the file changes. */
  readonly readers: LockSlot;
  close(): void;
}

export type SlotMaker = (file: DiskFile, path: string, disk: Disk) => LockSlots;

const PENDING_BYTE = 2 ** 30;
const READER_BYTES = 510;
const WHOLE_FILE = 0;
/** For a lock file that cannot be made. No journal can be made beside it either, so nobody commits. */
const UNCONTESTED: LockSlot = { take: () => true, release: () => undefined };

let native: NativeLocks | undefined;

/** The very bytes that SQLite locks, so that it and we keep each other out. */
export function byteRangeSlots(file: DiskFile): LockSlots {
  return {
    pending: slotOn(file, PENDING_BYTE, 1),
    reserved: slotOn(file, PENDING_BYTE + 1, 1),
    readers: slotOn(file, PENDING_BYTE + 2, READER_BYTES),
    close: () => undefined,
  };
}

/** Where only whole files can be locked, two empty files beside the database stand in for two of the ranges. */
export function wholeFileSlots(file: DiskFile, path: string, disk: Disk): LockSlots {
  const opened: DiskFile[] = [];
  const slotBeside = (suffix: string): LockSlot => {
    for (const mode of ["create", "read"] as const) {
      try {
        const beside = disk.open(path + suffix, mode, file.facts().mode);
        opened.push(beside);
        return slotOn(beside, 0, WHOLE_FILE);
      } catch (error) {
        if (!["EACCES", "EPERM", "EROFS", "ENOENT"].includes(systemCode(error))) throw error;
      }
    }
    return UNCONTESTED;
  };
  return {
    readers: slotOn(file, 0, WHOLE_FILE),
    pending: slotBeside("-pending"),
    reserved: slotBeside("-reserved"),
    close(): void {
      for (const beside of opened) beside.close();
    },
  };
}

export const systemSlots: SlotMaker = process.platform === "darwin" ? wholeFileSlots : byteRangeSlots;

function slotOn({ descriptor }: DiskFile, offset: number, length: number): LockSlot {
  const { tryLock, unlock } = nativeLocks();
  return {
    take: (mode) =>
      attempt("LOCK", () => {
        try {
          return tryLock(descriptor, offset, length, { shared: mode === "shared" });
        } catch (error) {
          // Windows has its own word for a lock that is taken.
          if (systemCode(error) === "EBUSY") return false;
          throw error;
        }
      }),
    release: () => attempt("UNLOCK", () => unlock(descriptor, offset, length)),
  };
}

/**
 * Loaded on first use, so that a platform without the addon still has everything but files. Its version in
 * package.json is exact because 1.6 crashes Node 20.
 */
function nativeLocks(): NativeLocks {
  try {
    native ??= createRequire(import.meta.url)("fs-native-extensions") as NativeLocks;
    return native;
  } catch (cause) {
    const message = `unable to open database file: fs-native-extensions cannot lock files on ${process.platform}-${process.arch}`;
    throw Object.assign(new SqlError(message, "SQLITE_CANTOPEN"), { cause });
  }
}
