import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { sqliteRows } from "./files.ts";

const SIZE = 512;
const SOUND = sqliteFile(`
  PRAGMA page_size = ${SIZE}; PRAGMA auto_vacuum = INCREMENTAL;
  CREATE TABLE t(a); CREATE TABLE w(a PRIMARY KEY) WITHOUT ROWID; CREATE INDEX i ON t(a);
  WITH RECURSIVE n(x) AS (VALUES (1) UNION ALL SELECT x + 1 FROM n WHERE x < 60)
  INSERT INTO t SELECT printf('%.*c', x * 23, 'x') FROM n;
  DELETE FROM t WHERE rowid % 7 = 0`);

/** Without the place, which SQLite words in several ways. */
function verdicts(file: Uint8Array): string[] {
  const ours = new Database(file).pragma("integrity_check", { simple: true });
  return [ours, sqliteRows(file, "PRAGMA integrity_check")[0][0]].map((text) => `${text}`.replace(/^.*: /gm, ""));
}

test("a sound file with several pointer maps passes", () => {
  expect(SOUND.length / SIZE).toBeGreaterThan(SIZE / 5 + 2);
  expect(verdicts(SOUND)).toEqual(["ok", "ok"]);
});

test("damage to any entry of a pointer map is reported as SQLite reports it", () => {
  for (let entry = 0; entry < 100; entry++) {
    const file = SOUND.slice();
    file[SIZE + 5 * entry + (entry % 2) * 4] ^= 1;
    const [ours, theirs] = verdicts(file);
    expect(theirs).toMatch(/ptr ?map/);
    expect(ours).toBe(theirs);
  }
});

test.each([
  ["max rootpage (5) disagrees with header (4)", SOUND.with(55, 4)],
  ["incremental_vacuum enabled with a max rootpage of zero", sqliteFile("CREATE TABLE t(a)").with(67, 1)],
])("the header is checked: %s", (fault, file) => {
  expect(verdicts(file)).toEqual(Array(2).fill(`*** in database main ***\n${fault}`));
});
