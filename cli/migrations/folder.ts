import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { array, object, record, safeParse, string } from "valibot";
import type { Migration } from "../../engine/index.ts";
import { readJson, readText } from "../../node/text-file.ts";

interface MigrationFolder {
  /** Oldest first. */
  readonly migrations: readonly Migration[];
  /** The `.sql` files in it that are no migration. */
  readonly ignored: readonly string[];
}

const JOURNAL = object({ entries: array(object({ tag: string() })) });
const SNAPSHOT = object({ _meta: object({ columns: record(string(), string()) }) });
const TABLE_AND_COLUMN = /^"(.*)"\."(.*)"$/s;
const SQL_FILE = /\.sql$/i;
const NUMBERED = /^v?\d/i;
const UNDOING_FILE = /[._-]down\.sql$/i;
/** dbmate, goose and sql-migrate keep the way back in the same file, after such a line. */
const UNDOING_SECTION = /^--\s*(?:migrate:|\+goose\s+|\+migrate\s+)down\b/im;
const BY_NUMBER = new Intl.Collator("en", { numeric: true });

/** Reads drizzle-kit's folder, or else numbered `.sql` files and numbered folders that hold a `migration.sql`. */
export function readMigrationFolder(folder: string): MigrationFolder {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}.`);
  const entries = readdirSync(folder).sort(BY_NUMBER.compare);
  const journal = join(folder, "meta", "_journal.json");
  const files = existsSync(journal) ? journalFiles(journal) : numberedFiles(folder, entries);
  if (files.size === 0)
    throw new Error(
      `${folder} has no migrations: no meta/_journal.json lists any, and no .sql file starts with a number.`,
    );
  const used = new Set(files.values());
  return {
    migrations: [...files].map(([name, file]) => ({
      name,
      sql: readSql(join(folder, file)),
      ...snapshotRenames(folder, name),
    })),
    ignored: entries.filter((entry) => SQL_FILE.test(entry) && !used.has(entry) && !UNDOING_FILE.test(entry)),
  };
}

/** drizzle-kit names a snapshot for the prefix of its migration's tag. */
function snapshotRenames(folder: string, tag: string): Pick<Migration, "renamedColumns"> {
  const path = join(folder, "meta", `${tag.split("_")[0]}_snapshot.json`);
  const snapshot = safeParse(SNAPSHOT, existsSync(path) ? readJson(path) : undefined);
  if (!snapshot.success) return {};
  const renamedColumns = Object.entries(snapshot.output._meta.columns).flatMap((names) => {
    const [before, after] = names.map((name) => TABLE_AND_COLUMN.exec(name));
    return before && after ? [{ table: after[1], from: before[2], to: after[2] }] : [];
  });
  return { renamedColumns };
}

function journalFiles(path: string): Map<string, string> {
  const journal = safeParse(JOURNAL, readJson(path));
  if (!journal.success) throw new Error(`${path} is not drizzle-kit's journal: it needs "entries", each with a "tag".`);
  return new Map(journal.output.entries.map(({ tag }) => [tag, `${tag}.sql`]));
}

function numberedFiles(folder: string, entries: readonly string[]): Map<string, string> {
  const files = new Map<string, string>();
  for (const entry of entries.filter((name) => NUMBERED.test(name) && !UNDOING_FILE.test(name))) {
    const inner = join(entry, "migration.sql");
    const file = SQL_FILE.test(entry) ? entry : existsSync(join(folder, inner)) ? inner : undefined;
    if (file === undefined) continue;
    const name = entry.replace(SQL_FILE, "");
    if (files.has(name)) throw new Error(`${files.get(name)} and ${file} are both named ${name}.`);
    files.set(name, file);
  }
  return files;
}

function readSql(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no file ${path}.`);
  return readText(path).split(UNDOING_SECTION, 1)[0];
}
