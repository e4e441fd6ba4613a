import { createRequire } from "node:module";
import { SqlError } from "../engine/errors.ts";
import { attempt, type Disk, type DiskFile, systemCode } from "./disk.ts";
import { isSeenLocked } from "./kernel-locks.ts";

interface NativeLocks {
  tryLock(descriptor: number, offset: number, length: number, options: { shared: boolean }): boolean;
  unlock(descriptor: number, offset: number, length: number): void;
}

/** One lock in the kernel, which frees it when its holder ends. It belongs to an open file, not to a process. */
export interface LockSlot {
  /** Never waits. The slot must not be held already, unless the slots can change mode. */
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
  /** Whether taking a slot that is held changes its mode in one step, or else fails and leaves it as it was. */
  readonly canChangeMode: boolean;
  /** Asked while `readers` is held. It may miss a writer, but never makes one up. */
  isReservedElsewhere(): boolean;
  close(): void;
}

export type SlotMaker = (file: DiskFile, path: string, disk: Disk) => LockSlots;

const PENDING_BYTE = 2 ** 30;
const RESERVED_BYTE = PENDING_BYTE + 1;
const READER_BYTES = 510;
/** In the `-shm` file, SQLite's WAL_READ_LOCK(0) and WAL_READ_LOCK(4). */
const LOG_READER_BYTES = [123, 127];
const WHOLE_FILE = 0;
/** For a lock file that cannot be made. No journal can be made beside it either, so nobody commits. */
const UNCONTESTED: LockSlot = { take: () => true, release: () => undefined };

let native: NativeLocks | undefined;

/** The very bytes that SQLite locks, so that it and we keep each other out. */
export function byteRangeSlots(file: DiskFile): LockSlots {
  const isWindows = process.platform === "win32";
  const reserved = slotOn(file, RESERVED_BYTE, 1);
  return {
    pending: slotOn(file, PENDING_BYTE, 1),
    reserved,
    readers: slotOn(file, RESERVED_BYTE + 1, READER_BYTES),
    canChangeMode: !isWindows,
    // On Unix, SQLite takes any lock on this byte, even a shared one, for a writer at work. It then ignores a hot
    // journal and reads half a commit. So the byte must never be locked just to test it.
    isReservedElsewhere: () => (isWindows ? isTaken(reserved) : isSeenLocked(file.descriptor, RESERVED_BYTE)),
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
  const reserved = slotBeside("-reserved");
  return {
    readers: slotOn(file, 0, WHOLE_FILE),
    pending: slotBeside("-pending"),
    reserved,
    canChangeMode: false,
    isReservedElsewhere: () => isTaken(reserved),
    close(): void {
      for (const beside of opened) beside.close();
    },
  };
}

export const systemSlots: SlotMaker = process.platform === "darwin" ? wholeFileSlots : byteRangeSlots;

/**
 * The first keeps a checkpoint from writing to the database, and the second keeps a writer from starting the log again.
 * The byte that tells SQLite that the `-shm` file is in use is left alone, so that it still rebuilds a stale one.
 */
export function logReaderSlots(file: DiskFile): LockSlot[] {
  return systemSlots === byteRangeSlots ? LOG_READER_BYTES.map((byte) => slotOn(file, byte, 1)) : [];
}

function isTaken(slot: LockSlot): boolean {
  if (!slot.take("shared")) return true;
  slot.release();
  return false;
}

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
