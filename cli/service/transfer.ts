import { randomUUID } from "node:crypto";
import { createWriteStream, existsSync, openAsBlob, renameSync, rmSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import type { DatabaseClient, DatabaseFacts } from "../../client/index.ts";
import { fileChunks, namedDatabase } from "../../engine/host.ts";
import { copyToFile, openSource } from "../../node/copy.ts";
import { withTemporaryPath } from "../../node/temporary-path.ts";

const CHUNK_BYTES = 1024 * 1024;

/**
 * Sends the database in a file, which is more than the file's bytes if a log or a journal lies beside it. It sends a
 * copy, so the file is not locked for as long as the network takes, and a part can be sent again.
 */
export function uploadDatabase(client: DatabaseClient, path: string): Promise<DatabaseFacts> {
  return withTemporaryPath(async (copy) => {
    const source = openSource(path);
    await writeFile(copy, fileChunks(source, CHUNK_BYTES)).finally(() => source.close());
    return client.upload(await openAsBlob(copy));
  });
}

/** The file appears whole or not at all. One that exists is replaced by a commit, so others may have it open. */
export async function downloadDatabase(client: DatabaseClient, path: string): Promise<void> {
  const { body } = await client.download();
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  try {
    await pipeline(body ?? [], createWriteStream(partial, { flags: "wx", flush: true }));
    const replaces = ["", "-journal", "-wal"].some((suffix) => existsSync(path + suffix));
    const source = openSource(partial);
    try {
      if (replaces) copyToFile(namedDatabase(source), path);
    } finally {
      source.close();
    }
    if (!replaces) renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}
