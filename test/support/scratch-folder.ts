import { existsSync, mkdtempSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

const MEMORY_DISK = "/dev/shm";

/** A parent for tests that would mostly wait for the disk. A killed process loses the same on a disk in memory. */
export function memoryDisk(): string {
  const space = existsSync(MEMORY_DISK) ? statfsSync(MEMORY_DISK) : { bavail: 0, bsize: 0 };
  return space.bavail * space.bsize > 2 ** 30 ? MEMORY_DISK : tmpdir();
}

/** Call at the top of a test file. The result makes empty folders, which go when the file's tests are done. */
export function scratchFolders(parent: string = tmpdir()): () => string {
  const root = mkdtempSync(join(parent, "quiredb-test-"));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, "folder-"));
}
