import { existsSync } from "node:fs";
import { Command, Option } from "commander";
import { type Migration, type MigrationReport, migrate, migrationHistory } from "../../engine/index.ts";
import { checksumOf, flywayKind, inDoubt, stemOf } from "../../engine/migrations.ts";
import { open } from "../../node/index.ts";
import { ignoredNotice, readMigrationFolder } from "../migrations/folder.ts";
import { reportLines } from "../migrations/report-text.ts";
import { type Survey, survey, type Target } from "../migrations/survey.ts";
import { databaseClient, isUrl, type TokenFlag, withToken } from "../service/credentials.ts";

interface Flags extends TokenFlag {
  readonly status?: boolean;
  readonly dryRun?: boolean;
  /** The name of the last one to mark, or true for all. */
  readonly markApplied?: string | true;
  readonly ignoreDoubts?: boolean;
}

export function migrateCommand(): Command {
  return withToken(new Command("migrate"))
    .description("apply the migrations of a folder that a database lacks")
    .argument("<database>", "a database's URL, or a SQLite file")
    .argument("<folder>", "drizzle-kit's folder, or one of numbered .sql files or folders")
    .addOption(
      new Option("--status", "list each migration as applied, pending or changed").conflicts(["dryRun", "markApplied"]),
    )
    .option("--dry-run", "run the pending ones, show what they do, and roll back")
    .option("--mark-applied [name]", "record the migrations up to this one, or all, as applied, and run none")
    .option("--ignore-doubts", "run those that another tool's history lists as failed, or seems to list")
    .action(runMigrate);
}

async function runMigrate(database: string, folder: string, flags: Flags): Promise<void> {
  const { migrations, undoFiles, ignored } = readMigrationFolder(folder);
  for (const file of ignored) console.error(ignoredNotice(file));
  if (undoFiles.length > 0) console.error(`Undo files are left out: ${undoFiles.join(", ")}.`);
  const { status, dryRun, markApplied, ignoreDoubts } = flags;
  const target = isUrl(database) ? tenantAt(database, flags) : fileAt(database, flags);
  try {
    if (status) showStatus(migrations, await survey(target, migrations));
    else if (markApplied)
      showMarked(await target.migrate(upTo(markApplied, migrations), { markApplied: true, dryRun }));
    else if (dryRun) showDryRun(await target.migrate(migrations, { dryRun, ignoreDoubts }));
    else await applyInTurn(target, migrations, flags);
  } finally {
    target.close();
  }
}

function tenantAt(url: string, flags: Flags): Target {
  const client = databaseClient(url, flags);
  return {
    history: () => client.migrations(),
    migrate: (migrations, options) => client.migrate(migrations, options),
    close: () => undefined,
  };
}

function fileAt(path: string, { status, dryRun, markApplied }: Flags): Target {
  const isMissing = !existsSync(path);
  if (isMissing && markApplied) throw new Error(`There is no file ${path}, so nothing has been applied to it.`);
  const database = open((status || dryRun) && isMissing ? ":memory:" : path);
  return {
    history: async () => migrationHistory(database),
    migrate: async (migrations, options) => migrate(database, migrations, options),
    close: () => database.close(),
  };
}

function upTo(last: string | true, migrations: readonly Migration[]): readonly Migration[] {
  if (last === true) return migrations;
  const at = migrations.findIndex(({ name }) => name === last || name === stemOf(last));
  if (at < 0) throw new Error(`The folder has no migration named ${last}. --status lists their names.`);
  return migrations.slice(0, at + 1);
}

function showStatus(migrations: readonly Migration[], { history, statuses, doubts }: Survey): void {
  const entries = new Map(history.map((entry) => [entry.name, entry]));
  for (const { name } of migrations) {
    const [status, entry] = [statuses.get(name), entries.get(name)];
    const doubt = doubts.find((each) => each.name === name);
    entries.delete(name);
    if (doubt) console.log(`doubtful  ${name}  (${doubt.reason})`);
    else if (status === "adopted") console.log(`applied  ${name}  (by another tool)`);
    else if (status === "unneeded") console.log(`unneeded  ${name}`);
    else console.log(status === "pending" ? `pending  ${name}` : `${status}  ${name}  ${entry?.appliedAt}`);
  }
  for (const { name, appliedAt } of entries.values())
    console.log(`applied  ${name}  ${appliedAt}  (not in the folder)`);
}

function showMarked({ dryRun, marked = [], alreadyApplied }: MigrationReport): void {
  for (const name of marked) console.log(name);
  const summary = dryRun ? `Dry run: ${marked.length} would be marked` : `Marked ${marked.length}`;
  console.log(`${summary} as applied; ${alreadyApplied.length} had been applied before. Nothing was run.`);
}

function showDryRun({ applied, leftOut = [] }: MigrationReport): void {
  showUnneeded(leftOut);
  for (const migration of applied) console.log([migration.name, ...reportLines(migration)].join("\n"));
  console.log(`Dry run: ${applied.length} would be applied. Nothing was changed.`);
}

function showUnneeded(names: readonly string[]): void {
  if (names.length === 0) return;
  console.error(`Left out, since a baseline and the versions that it stands for never both run: ${names.join(", ")}.`);
}

/** One at a time, so that each has the limits of a request to itself, and shows when it is done. */
async function applyInTurn(target: Target, migrations: readonly Migration[], { ignoreDoubts }: Flags): Promise<void> {
  const { statuses, doubts } = await survey(target, migrations);
  const [changed, adopted, unneeded, pending] = ["changed", "adopted", "unneeded", "pending"].map((status) =>
    migrations.filter(({ name }) => statuses.get(name) === status),
  );
  // The runner words the refusal.
  if (changed.length > 0) await target.migrate(changed, { dryRun: true });
  if (doubts.length > 0 && !ignoreDoubts) throw inDoubt(doubts[0].name, doubts[0].reason);
  // Once recorded, these stay applied even if the other tool's table is dropped.
  if (adopted.length > 0) await target.migrate(adopted, { markApplied: true });
  showUnneeded(unneeded.map(({ name }) => name));
  const done = migrations.filter((each) => !pending.includes(each) && !unneeded.includes(each));
  const newestDone = done.findLast(({ name }) => flywayKind(name) !== "repeatable");
  const adoptedChecksums = new Map(adopted.map((each) => [each, checksumOf(each.sql)]));
  let count = 0;
  for (const [index, migration] of pending.entries()) {
    console.log(`[${index + 1}/${pending.length}] ${migration.name}`);
    // With the newest applied one beside it, the runner sees when it is out of order. With those of the same text, it
    // sees whom a hash in Drizzle's table stands for.
    const checksum = checksumOf(migration.sql);
    const group = migrations.filter(
      (each) => each === migration || each === newestDone || adoptedChecksums.get(each) === checksum,
    );
    const { applied } = await target.migrate(group, { ignoreDoubts });
    for (const line of applied.length > 0 ? applied.flatMap(reportLines) : ["  already applied"]) console.log(line);
    count += applied.length;
  }
  console.log(`Applied ${count}; ${done.length + pending.length - count} had been applied before.`);
}
