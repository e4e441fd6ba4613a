import { sql } from "drizzle-orm";
import { index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";

/** Each user's notes. A custom migration adds the policy that keeps them apart. */
export const notes = sqliteTable(
  "notes",
  {
    /** Random, so that devices that are offline never choose the same one. */
    id: text("id").primaryKey().default(sql`(lower(hex(randomblob(16))))`),
    userId: text("user_id").notNull(),
    title: text("title").notNull().default(""),
    body: text("body").notNull().default(""),
    pinned: integer("pinned", { mode: "boolean" }).notNull().default(false),
    createdAt: integer("created_at", { mode: "timestamp" }).notNull().default(sql`(unixepoch())`),
  },
  (table) => [index("notes_by_user").on(table.userId, table.createdAt)],
);
