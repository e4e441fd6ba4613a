import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Lends `use` a path in a private folder, which goes afterwards. */
export async function withTemporaryPath<Result>(use: (path: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "quiredb-"));
  try {
    return await use(join(folder, "copy"));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
