import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { scratchFolders } from "../support/scratch-folder.ts";
import { Ledger, rowsOf, TABLES } from "./ledger.ts";
import { soak } from "./soak.ts";

const newFolder = scratchFolders();

test("the soak passes a kill, and fails when the server comes back with an older data folder", async () => {
  const folder = newFolder();
  const [data, copy] = [join(folder, "data"), join(folder, "copy")];
  const kills: number[] = [];
  const afterKill = (kill: number) => {
    kills.push(kill);
    if (kill === 2) rmSync(data, { recursive: true });
    cpSync(kill === 1 ? data : copy, kill === 1 ? copy : data, { recursive: true });
  };
  await expect(soak({ kills: 2, seed: 1, folder, afterKill })).rejects.toThrow(/is lost|from nowhere/);
  expect(kills).toEqual([1, 2]);
}, 180_000);

/** Write 1 is acknowledged and write 2 in doubt. The file has both, until `damage` runs. */
function checkAfter(damage: string) {
  const ledger = new Ledger();
  const path = join(newFolder(), "file.sqlite");
  {
    using file = new DatabaseSync(path, { defensive: false });
    file.exec(`PRAGMA synchronous = OFF; ${TABLES}`);
    const writes = [ledger.begin(3, 10), ledger.begin(3, 10)];
    writes[0].state = "stored";
    for (const row of writes.flatMap(rowsOf))
      file.prepare("INSERT INTO entries VALUES (:id, :part, :payload)").run(row);
    file.exec(damage);
  }
  ledger.check(path);
  return ledger.settled;
}

test("a write in doubt may be whole or absent", () => {
  expect(checkAfter("")).toEqual({ stored: 1, absent: 0 });
  expect(checkAfter("DELETE FROM entries WHERE id = 2")).toEqual({ stored: 0, absent: 1 });
});

test.each([
  ["is lost", "DELETE FROM entries WHERE id = 1"],
  ["half applied", "DELETE FROM entries WHERE id = 2 AND part = 1"],
  ["altered", "UPDATE entries SET payload = upper(payload) WHERE id = 1"],
  ["from nowhere", "INSERT INTO entries VALUES (3, 0, '')"],
  ["is damaged", "PRAGMA writable_schema = ON; DELETE FROM sqlite_schema WHERE name = 'entries_by_part'"],
])('the check says "%s" after %s', (complaint, damage) => {
  expect(() => checkAfter(damage)).toThrow(complaint);
});
