// Closing any descriptor of a file drops every POSIX lock that the process holds on it. A SQLite library in the same
// process would go on writing without its locks, so such a descriptor stays open until they are gone.
import { closeSync, fstatSync, statSync } from "node:fs";
import { hasProcessLocks } from "./kernel-locks.ts";

interface Descriptor {
  readonly descriptor: number;
  readonly writable: boolean;
}

const kept: Set<Descriptor> = new Set();

/** Closes the descriptor if that is safe, and with it any that had to be kept earlier. It must hold no lock itself. */
export function closeOrKeep(closing: Descriptor): void {
  kept.add(closing);
  for (const each of kept) {
    if (hasProcessLocks(each.descriptor)) continue;
    kept.delete(each);
    closeSync(each.descriptor);
  }
}

/** A kept descriptor of the file, to use in place of a new one, so that they do not pile up. */
export function takeKept(path: string, writable: boolean): number | undefined {
  const wanted = kept.size > 0 ? statSync(path, { bigint: true, throwIfNoEntry: false }) : undefined;
  if (!wanted) return undefined;
  for (const each of kept) {
    const { dev, ino } = fstatSync(each.descriptor, { bigint: true });
    if (dev !== wanted.dev || ino !== wanted.ino || each.writable !== writable) continue;
    kept.delete(each);
    return each.descriptor;
  }
  return undefined;
}
