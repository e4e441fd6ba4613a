import type { HistoryEntry, MigrateOptions, Migration, MigrationReport } from "../../engine/index.ts";
import { recordedState } from "../../engine/migrations.ts";

/** A tenant or a file. */
export interface Target {
  history(): Promise<readonly HistoryEntry[]>;
  migrate(migrations: readonly Migration[], options: MigrateOptions): Promise<MigrationReport>;
  close(): void;
}

export interface Survey {
  readonly history: readonly HistoryEntry[];
  /** By name. One that is `adopted` has been applied by another tool. */
  readonly statuses: ReadonlyMap<string, "applied" | "changed" | "adopted" | "unneeded" | "pending">;
  readonly doubts: NonNullable<MigrationReport["doubts"]>;
}

const TOO_LARGE = 413;

/** Where each migration stands in the database. It runs nothing and writes nothing. */
export async function survey(target: Target, migrations: readonly Migration[]): Promise<Survey> {
  const history = await target.history();
  const recorded = new Map(migrations.map((migration) => [migration.name, recordedState(migration, history)]));
  const unknown = migrations.filter(({ name }) => recorded.get(name) === undefined);
  const { alreadyApplied = [], leftOut = [], doubts = [] } = await askRunner(target, unknown);
  const statuses = new Map(
    [...recorded].map(([name, state]) => {
      const other = alreadyApplied.includes(name) ? "adopted" : leftOut.includes(name) ? "unneeded" : "pending";
      return [name, state ?? other] as const;
    }),
  );
  return { history, statuses, doubts };
}

/** A dry run of marking is the runner's word on each migration. */
async function askRunner(target: Target, migrations: readonly Migration[]): Promise<Partial<MigrationReport>> {
  if (migrations.length === 0) return {};
  try {
    return await target.migrate(migrations, { markApplied: true, dryRun: true });
  } catch (error) {
    // Each of them may still fit a request of its own.
    if ((error as { status?: number }).status !== TOO_LARGE || migrations.length === 1) throw error;
    const half = migrations.length >> 1;
    const parts = [await askRunner(target, migrations.slice(0, half)), await askRunner(target, migrations.slice(half))];
    return {
      alreadyApplied: parts.flatMap((part) => part.alreadyApplied ?? []),
      leftOut: parts.flatMap((part) => part.leftOut ?? []),
      doubts: parts.flatMap((part) => part.doubts ?? []),
    };
  }
}
