import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { array, fallback, number, object, optional, record, safeParse, string } from "valibot";
import type { Migration } from "../../engine/index.ts";
import { beforeFirstDownMarker, checksumOf, readSections } from "../../engine/migrations.ts";
import { readJson, readText } from "../../node/text-file.ts";
import { candidateFiles, layoutOf } from "./layout.ts";

interface MigrationFolder {
  /** Oldest first. */
  readonly migrations: readonly Migration[];
  /** The files in it that undo a migration. */
  readonly undoFiles: readonly string[];
  /** The other scripts in it that are no migration. */
  readonly ignored: readonly string[];
}

const JOURNAL = object({ entries: array(object({ tag: string(), when: fallback(optional(number()), undefined) })) });
const SNAPSHOT = object({ _meta: object({ columns: record(string(), string()) }) });
const TABLE_AND_COLUMN = /^"(.*)"\."(.*)"$/s;

/** Reads drizzle-kit's folder by its journal, and any other by the names of its files. */
export function readMigrationFolder(folder: string): MigrationFolder {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}.`);
  const candidates = candidateFiles(folder);
  const journal = readJournal(join(folder, "meta", "_journal.json"));
  const { files, undoFiles } = journal
    ? { files: new Map([...journal.keys()].map((tag) => [tag, `${tag}.sql`])), undoFiles: [] }
    : layoutOf(candidates);
  if (files.size === 0) {
    const found = candidates.length > 0 ? ` It has ${candidates.slice(0, 3).join(", ")}.` : "";
    throw new Error(
      `${folder} has no migrations: no meta/_journal.json lists any, and no .sql file starts with a number.${found}`,
    );
  }
  const known = new Set([...files.values(), ...undoFiles]);
  return {
    migrations: [...files].map(([name, file]) => ({
      name,
      sql: readSql(join(folder, file)),
      ...snapshotRenames(folder, name),
      ...(journal ? { createdAt: journal.get(name) } : {}),
    })),
    undoFiles,
    ignored: candidates.filter((path) => !known.has(path)),
  };
}

export function ignoredNotice(file: string): string {
  return `${file} is not among the folder's migrations, and is left out.`;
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

/** The time of each migration by its tag, if there is a journal. */
function readJournal(path: string): Map<string, number | undefined> | undefined {
  if (!existsSync(path)) return undefined;
  const journal = safeParse(JOURNAL, readJson(path));
  if (!journal.success) throw new Error(`${path} is not drizzle-kit's journal: it needs "entries", each with a "tag".`);
  return new Map(journal.output.entries.map(({ tag, when }) => [tag, when]));
}

function readSql(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no file ${path}.`);
  const sql = readText(path);
  // The runner leaves undo sections out, but a service that is still on release 0.1.0 counts on its client to cut these.
  const cut = beforeFirstDownMarker(sql);
  return cut !== sql && checksumOf(cut) === checksumOf(readSections(sql).forward) ? cut : sql;
}
