import { relations, sql } from "drizzle-orm";
import { blob, customType, integer, numeric, primaryKey, real, sqliteTable, text } from "drizzle-orm/sqlite-core";

export const countries = sqliteTable("countries", { code: text().primaryKey(), name: text().notNull() });

export const authors = sqliteTable("authors", {
  id: integer().primaryKey({ autoIncrement: true }),
  name: text().notNull().unique(),
  country: text().references(() => countries.code),
  mentorId: integer("mentor_id"),
});

export const books = sqliteTable("books", {
  id: integer().primaryKey(),
  authorId: integer("author_id").references(() => authors.id, { onDelete: "cascade" }),
  name: text().notNull(),
  pages: integer(),
  inPrint: integer("in_print", { mode: "boolean" }).notNull().default(true),
});

export const loans = sqliteTable(
  "loans",
  {
    bookId: integer("book_id").notNull(),
    reader: text().notNull(),
    ticket: text()
      .unique()
      .$default(() => "first"),
    renewals: integer()
      .default(0)
      .$onUpdate(() => sql`renewals + 1`),
    label: text().generatedAlwaysAs(sql`reader || '#' || book_id`),
  },
  (table) => [primaryKey({ columns: [table.bookId, table.reader] })],
);

const hexadecimal = customType<{ data: string; driverData: Buffer }>({
  dataType: () => "blob",
  toDriver: (digits) => Buffer.from(digits, "hex"),
  fromDriver: (bytes) => bytes.toString("hex"),
});

export const samples = sqliteTable("samples", {
  bookId: integer(),
  whole: integer(),
  flag: integer({ mode: "boolean" }),
  seconds: integer({ mode: "timestamp" }),
  milliseconds: integer({ mode: "timestamp_ms" }),
  fraction: real(),
  words: text(),
  document: text({ mode: "json" }),
  bytes: blob({ mode: "buffer" }),
  hugeBlob: blob({ mode: "bigint" }),
  documentBlob: blob({ mode: "json" }),
  digits: numeric(),
  amount: numeric({ mode: "number" }),
  huge: numeric({ mode: "bigint" }),
  digest: hexadecimal(),
});

export const authorRelations = relations(authors, ({ one, many }) => ({
  home: one(countries, { fields: [authors.country], references: [countries.code] }),
  mentor: one(authors, { fields: [authors.mentorId], references: [authors.id], relationName: "mentoring" }),
  pupils: many(authors, { relationName: "mentoring" }),
  books: many(books),
}));

export const bookRelations = relations(books, ({ one, many }) => ({
  author: one(authors, { fields: [books.authorId], references: [authors.id] }),
  samples: many(samples),
}));

export const sampleRelations = relations(samples, ({ one }) => ({
  book: one(books, { fields: [samples.bookId], references: [books.id] }),
}));
