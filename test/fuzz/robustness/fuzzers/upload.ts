// Files that are cut off or damaged, put over a database. One that is refused has changed nothing. One that is taken
// is sound to real SQLite too, and can be used.
import { withRealSqlite } from "../../../support/sqlite-file.ts";
import { ask, freshDatabase, send, sendAndCount } from "../http.ts";
import { Fault, type Fuzzer, type Probe } from "../probe.ts";
import { type Damage, damagedFile, someDamage, someUses } from "../sample-files.ts";

interface Upload extends Damage {
  readonly inParts: boolean;
  readonly statements: readonly string[];
}

function verdictOfSqlite(file: Uint8Array): string {
  try {
    return withRealSqlite(file, (sqlite) => `${sqlite.prepare("PRAGMA integrity_check(1)").get()?.integrity_check}`);
  } catch (error) {
    return (error as Error).message;
  }
}

async function put(probe: Probe, file: Uint8Array, inParts: boolean): Promise<boolean> {
  let call = { method: "PUT", path: "/file", body: file };
  if (inParts) {
    const { id } = await ask(probe, "POST", "/uploads");
    await send(probe, { ...call, path: `/uploads/${id}?offset=0` });
    call = { ...call, path: `/file?upload=${id}&size=${file.length}`, body: new Uint8Array() };
  }
  return (await sendAndCount(probe, call)).status < 400;
}

async function stateOf(probe: Probe): Promise<string> {
  const { rows } = await ask(probe, "POST", "/sql", { sql: "SELECT count(*) FROM sqlite_schema" });
  return `version ${(await ask(probe, "GET", "")).version}, ${rows} objects`;
}

export const fuzzer: Fuzzer<Upload[]> = {
  generate: (random) =>
    Array.from({ length: 10 }, () => ({
      ...someDamage(random, 0.2),
      inParts: random.chance(0.15),
      statements: someUses(random, 4).filter((sql) => !sql.includes("writable_schema")),
    })),
  async run(uploads, probe) {
    await freshDatabase(probe, "CREATE TABLE kept(a)");
    let before = await stateOf(probe);
    for (const upload of uploads) {
      const file = damagedFile(upload);
      if (await put(probe, file, upload.inParts)) {
        const verdict = verdictOfSqlite(file);
        if (verdict !== "ok")
          throw new Fault(`a damaged file was taken (${verdict.replace(/\d+/g, "N").slice(0, 70)})`, verdict);
        for (const sql of upload.statements)
          await send(probe, { method: "POST", path: "/sql", body: JSON.stringify({ sql }) });
        before = await stateOf(probe);
      } else if ((await stateOf(probe)) !== before) {
        throw new Fault("a refused file changed the database", before);
      }
    }
  },
};
