// One Drizzle schema at three moments, for drizzle-kit to generate migrations from.
import { sql } from "drizzle-orm";
import { check, index, integer, sqliteTable, sqliteView, text } from "drizzle-orm/sqlite-core";

const step = Number(process.env.SCHEMA_STEP);
const name = text("name");

export const users = sqliteTable(
  "users",
  {
    id: integer("id").primaryKey({ autoIncrement: true }),
    email: text("email").unique(),
    name: step >= 1 ? name.notNull() : name,
    role: text("role").default(step >= 1 ? "member" : "guest"),
    age: step >= 1 ? integer("age") : text("age"),
    ...(step >= 1 && { plan: text("plan").notNull().default("free") }),
    ...(step >= 2 && { bio: text("bio"), score: integer("score").default(sql`(40 + 2)`) }),
  },
  (table) => (step >= 2 ? [check("named", sql`${table.name} <> ''`)] : []),
);

const editor = integer("editor_id");

export const posts = sqliteTable(
  "posts",
  {
    id: integer("id").primaryKey(),
    userId: integer("user_id").references(() => users.id, { onDelete: "cascade" }),
    editorId: step >= 1 ? editor.references(() => users.id, { onDelete: "set null" }) : editor,
  },
  (table) => [
    index("posts_by_user").on(table.userId),
    ...(step >= 1 ? [index("posts_by_editor").on(table.editorId)] : []),
  ],
);

export const comments = sqliteTable("comments", {
  postId: integer("post_id").references(() => posts.id, { onDelete: "cascade" }),
});

export const names = sqliteView("names").as((query) => query.select({ name: users.name }).from(users));
