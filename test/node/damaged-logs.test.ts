import { join } from "node:path";
import { expect, test } from "vitest";
import { Database } from "../../engine/index.ts";
import { FileStore } from "../../node/file-store.ts";
import { leaveCrashed, WITH_WAL } from "../fuzz/robustness/crashed-files.ts";
import { bigEndian } from "../fuzz/robustness/sample-files.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { sqliteRows } from "./real-sqlite.ts";

const newFolder = scratchFolders();
const JOURNAL_PAGE_COUNT_AT = 16;
const frames = Array.from({ length: (WITH_WAL.log.length - WITH_WAL.start) / WITH_WAL.record }, (_, at) => at);
const lastCommitAt = frames
  .map((at) => WITH_WAL.start + at * WITH_WAL.record + 4)
  .findLast((at) => WITH_WAL.log.readUInt32BE(at) > 0);

test.each([
  ["a hot journal", false, JOURNAL_PAGE_COUNT_AT],
  ["a write-ahead log", true, lastCommitAt as number],
])("a huge count of pages in %s does not stretch the file", (_, isWal, at) => {
  const path = join(newFolder(), "file.sqlite");
  const edits = [{ at, bytes: bigEndian(2 ** 18, 4) }];
  leaveCrashed(path, { isWal, edits, length: Infinity, fileEdits: [], isResealed: isWal });
  const store = new FileStore(path, "write");
  const database = new Database(store);
  expect(database.prepare("SELECT count(*) > 0 FROM w").pluck().get()).toBe(1);
  expect(store.state().pageCount).toBeLessThan(1000);
  database.exec("DELETE FROM w").close();
  expect(sqliteRows(path, "SELECT count(*) AS n FROM w")).toEqual([{ n: 0 }]);
});
