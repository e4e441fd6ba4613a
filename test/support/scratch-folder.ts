import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** Call at the top of a test file. The result makes empty folders, which go when the file's tests are done. */
export function scratchFolders(parent: string = tmpdir()): () => string {
  const root = mkdtempSync(join(parent, "quiredb-test-"));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, "folder-"));
}
