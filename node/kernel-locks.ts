// What Linux says of the locks on a file. SQLite asks with `F_GETLK`, which neither Node nor the addon offers.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";

interface KernelLock {
  /** `POSIX` for a lock that belongs to a process, as SQLite's do, and `OFDLCK` for one of ours. */
  readonly family: string;
  readonly isExclusive: boolean;
  /** The device and the inode as the kernel names them. On some file systems `fstat` gives another device. */
  readonly file: string;
  readonly first: number;
  readonly last: number;
}

/** It does not match the line of a process that only waits for a lock, which has an arrow after its number. */
const LOCK_LINE = /\d+: (POSIX|OFDLCK) +\w+ +(READ|WRITE) +\S+ (\S+) (\d+) (\d+|EOF)$/gm;

/**
 * Whether anyone is seen to hold an exclusive lock on one byte of a file on which `descriptor` holds some lock.
 * A "no" proves nothing, since /proc may be missing, and hides the processes of other containers.
 */
export function isSeenLocked(descriptor: number, byte: number): boolean {
  const [own] = locksIn(`/proc/self/fdinfo/${descriptor}`);
  if (!own) return false;
  return locksIn("/proc/locks").some(
    ({ file, isExclusive, first, last }) => file === own.file && isExclusive && first <= byte && byte <= last,
  );
}

/** Whether a library in this process holds locks on the file, all of which closing `descriptor` would drop. */
export function hasProcessLocks(descriptor: number): boolean {
  const targetOf = (name: string | number): string | undefined => ifThere(() => readlinkSync(`/proc/self/fd/${name}`));
  const target = targetOf(descriptor);
  if (target === undefined) return false;
  // Reading /proc/locks would be simpler, but takes several milliseconds.
  return (ifThere(() => readdirSync("/proc/self/fd")) ?? []).some(
    (name) =>
      targetOf(name) === target && locksIn(`/proc/self/fdinfo/${name}`).some(({ family }) => family === "POSIX"),
  );
}

function locksIn(path: string): KernelLock[] {
  const text = ifThere(() => readFileSync(path, "latin1")) ?? "";
  return [...text.matchAll(LOCK_LINE)].map(([, family, mode, file, first, last]) => ({
    family,
    isExclusive: mode === "WRITE",
    file,
    first: Number(first),
    last: last === "EOF" ? Infinity : Number(last),
  }));
}

function ifThere<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
