import { existsSync } from "node:fs";
import { Command, Option } from "commander";
import {
  type HistoryEntry,
  type Migration,
  type MigrationReport,
  migrate,
  migrationHistory,
} from "../../engine/index.ts";
import { checksumOf } from "../../engine/migrations/history.ts";
import { open } from "../../node/index.ts";
import { readMigrationFolder } from "../migrations/folder.ts";
import { reportLines } from "../migrations/report-text.ts";
import { databaseClient, isUrl, type TokenFlag, withToken } from "../service/credentials.ts";

interface Flags extends TokenFlag {
  readonly status?: boolean;
  readonly dryRun?: boolean;
}

/** A tenant or a file. */
interface Target {
  history(): Promise<readonly HistoryEntry[]>;
  migrate(migrations: readonly Migration[], dryRun: boolean): Promise<MigrationReport>;
  close(): void;
}

export function migrateCommand(): Command {
  return withToken(new Command("migrate"))
    .description("apply the migrations of a folder that a database lacks")
    .argument("<database>", "a database's URL, or a SQLite file")
    .argument("<folder>", "drizzle-kit's folder, or one of numbered .sql files")
    .addOption(new Option("--status", "list each migration as applied, pending or changed").conflicts("dryRun"))
    .option("--dry-run", "run the pending ones, show what they do, and roll back")
    .action(runMigrate);
}

async function runMigrate(database: string, folder: string, flags: Flags): Promise<void> {
  const { migrations, ignored } = readMigrationFolder(folder);
  for (const file of ignored) console.error(`${file} is not among the folder's migrations, and is left out.`);
  const target = isUrl(database) ? tenantAt(database, flags) : fileAt(database, flags);
  try {
    if (flags.status) showStatus(migrations, await target.history());
    else if (flags.dryRun) showDryRun(await target.migrate(migrations, true));
    else await applyInTurn(target, migrations);
  } finally {
    target.close();
  }
}

function tenantAt(url: string, flags: Flags): Target {
  const client = databaseClient(url, flags);
  return {
    history: () => client.migrations(),
    migrate: (migrations, dryRun) => client.migrate(migrations, { dryRun }),
    close: () => undefined,
  };
}

function fileAt(path: string, { status, dryRun }: Flags): Target {
  const database = open((status || dryRun) && !existsSync(path) ? ":memory:" : path);
  return {
    history: async () => migrationHistory(database),
    migrate: async (migrations, dryRun) => migrate(database, migrations, { dryRun }),
    close: () => database.close(),
  };
}

function showStatus(migrations: readonly Migration[], history: readonly HistoryEntry[]): void {
  const entries = new Map(history.map((entry) => [entry.name, entry]));
  for (const { name, sql } of migrations) {
    const entry = entries.get(name);
    entries.delete(name);
    if (entry === undefined) console.log(`pending  ${name}`);
    else console.log(`${entry.checksum === checksumOf(sql) ? "applied" : "changed"}  ${name}  ${entry.appliedAt}`);
  }
  for (const { name, appliedAt } of entries.values())
    console.log(`applied  ${name}  ${appliedAt}  (not in the folder)`);
}

function showDryRun({ applied }: MigrationReport): void {
  for (const migration of applied) console.log([migration.name, ...reportLines(migration)].join("\n"));
  console.log(`Dry run: ${applied.length} would be applied. Nothing was changed.`);
}

/** One at a time, so that each has the limits of a request to itself, and shows when it is done. */
async function applyInTurn(target: Target, migrations: readonly Migration[]): Promise<void> {
  const checksums = new Map((await target.history()).map(({ name, checksum }) => [name, checksum]));
  const pending = migrations.filter(({ name }) => !checksums.has(name));
  const changed = migrations.filter(({ name, sql }) => checksums.has(name) && checksums.get(name) !== checksumOf(sql));
  // The runner words the refusal.
  if (changed.length > 0) await target.migrate(changed, true);
  const newestDone = migrations.findLast(({ name }) => checksums.has(name));
  let count = 0;
  for (const [index, migration] of pending.entries()) {
    console.log(`[${index + 1}/${pending.length}] ${migration.name}`);
    // With the newest applied one beside it, the runner sees when it is out of order.
    const pair = migrations.filter((each) => each === migration || each === newestDone);
    const { applied } = await target.migrate(pair, false);
    for (const line of applied.length > 0 ? applied.flatMap(reportLines) : ["  already applied"]) console.log(line);
    count += applied.length;
  }
  console.log(`Applied ${count}; ${migrations.length - count} had been applied before.`);
}
