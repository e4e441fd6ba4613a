import type { Migration } from "quiredb/worker";
import generated from "../drizzle/migrations.js";

const texts: Record<string, string> = generated.migrations;

/** What drizzle-kit has generated, oldest first. */
export const migrations: Migration[] = generated.journal.entries.map(({ idx, tag }) => ({
  name: tag,
  sql: texts[`m${String(idx).padStart(4, "0")}`],
}));
