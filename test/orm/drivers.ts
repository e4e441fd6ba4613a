import { Database } from "quiredb";
import { drizzle } from "quiredb/drizzle";
import { ADMIN_KEY, type Service } from "../support/service.ts";
import * as schema from "./library.ts";

export const LIBRARY = `
  CREATE TABLE countries(code TEXT PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE authors(
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE, country TEXT REFERENCES countries, mentor_id INTEGER);
  CREATE TABLE books(
    id INTEGER PRIMARY KEY, author_id INTEGER REFERENCES authors ON DELETE CASCADE, name TEXT NOT NULL, pages INTEGER,
    in_print INTEGER NOT NULL DEFAULT 1);
  CREATE TABLE loans(
    book_id INTEGER NOT NULL, reader TEXT NOT NULL, ticket TEXT UNIQUE, renewals INTEGER,
    label TEXT AS (reader || '#' || book_id), PRIMARY KEY(book_id, reader));
  CREATE TABLE samples(
    bookId INTEGER, whole INTEGER, flag INTEGER, seconds INTEGER, milliseconds INTEGER, fraction REAL, words TEXT,
    document TEXT, bytes BLOB, hugeBlob BLOB, documentBlob BLOB, digits NUMERIC, amount NUMERIC, huge NUMERIC, digest BLOB);
  INSERT INTO countries VALUES ('gr', 'Greece'), ('it', 'Italy'), ('no', 'Norway');
  INSERT INTO authors VALUES (1, 'Homer', 'gr', NULL), (2, 'Virgil', 'it', 1), (3, 'Sappho', NULL, 1);
  INSERT INTO books VALUES
    (1, 1, 'Iliad', 700, 1), (2, 1, 'Odyssey', 500, 1), (3, 2, 'Aeneid', 500, 0), (4, NULL, 'Beowulf', NULL, 1)`;

export function embedded(options = {}) {
  return drizzle(new Database().exec(LIBRARY), { schema, ...options });
}

export async function remote(service: Service, options = {}) {
  return drizzle({ url: service.url + (await service.create(LIBRARY)), token: ADMIN_KEY, schema, ...options });
}

/** For `describe.each`. Awaiting what the embedded driver returns does no harm, so one test serves both. */
export function drivers(service: Service) {
  return [
    { driver: "embedded", open: async (options = {}) => embedded(options) },
    { driver: "remote", open: (options = {}) => remote(service, options) },
  ];
}

/** The code of the failure, through whatever Drizzle has wrapped it in. */
export async function codeOf(work: () => unknown) {
  try {
    await work();
  } catch (error) {
    return (error.cause ?? error).code;
  }
}
