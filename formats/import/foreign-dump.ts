// The dumps of other databases. Some fail at their first line, and some would load with changed values.

import { SqlError } from "../../engine/errors.ts";
import { Tokenizer } from "../../engine/sql-text.ts";
import { badLine } from "./line-error.ts";
import { Sightings, type Warnings } from "./warnings.ts";

interface System {
  /** The comment with which its tools start a dump. A script that was converted by hand may still have it. */
  readonly banner: RegExp;
  /** What its dumps have in a statement that SQLite cannot run. */
  readonly syntax: RegExp;
  readonly refusal: string;
}

const MYSQL: System = {
  banner:
    /^(?:--|#) *(?:(?:MySQL|MariaDB) dump|phpMyAdmin SQL Dump|Adminer \S+ (?:MySQL|MariaDB)|Sequel (?:Pro|Ace) SQL dump)/im,
  syntax:
    /^(?:(?:UN)?LOCK TABLES|SET +(?:NAMES|SQL_MODE|FOREIGN_KEY_CHECKS|@)|USE +`|DELIMITER )|^CREATE\b[\s\S]*(?:\bENGINE *=|\bAUTO_INCREMENT\b|\bDEFAULT CHARSET\b)/i,
  refusal:
    "the script is a MySQL or MariaDB dump, whose SQL and backslash escapes SQLite does not read. " +
    "Export each table as CSV or JSON, or convert the dump to SQLite's SQL.",
};
const POSTGRES: System = {
  banner: /^-- PostgreSQL database (?:cluster )?dump/m,
  syntax:
    /^(?:SET +(?:\w+_timeout|client_encoding|search_path|standard_conforming_strings|session_replication_role)|COPY\b[^;]*\bFROM stdin|\\(?:connect|restrict)\b|CREATE (?:EXTENSION|SEQUENCE)|ALTER TABLE ONLY|SELECT pg_catalog\.|(?:INSERT INTO|CREATE TABLE) "?public"?\.)/i,
  refusal:
    "the script is a Postgres dump, and SQLite does not read PostgreSQL's SQL. " +
    'Import its rows one table at a time, with the option "format" set to copy and "table" to the table\'s name.',
};
const SYSTEMS = [MYSQL, POSTGRES];
/** MySQL runs what is inside such a comment, and its dumps keep views and triggers there. */
const MYSQL_COMMENT = /^\/\*M?!\d{5}/m;
const MYSQL_INSERT = /^(?:INSERT(?: IGNORE)?|REPLACE) INTO `/;
const MYSQL_ESCAPE = /\\[0nrZ'"\\]/;
const BANNER_LENGTH = 1024;

export function isPostgresDump(start: string): boolean {
  return POSTGRES.banner.test(start) || POSTGRES.syntax.test(start.trimStart());
}

/** What to say of a file that starts like a dump, where rows were expected. */
export function dumpInPlaceOfRows(start: string): string | undefined {
  if (/^(?:--|#|\/\*)/.test(start) && (MYSQL.banner.test(start) || MYSQL_COMMENT.test(start))) return MYSQL.refusal;
  if (start.startsWith("--") && POSTGRES.banner.test(start)) return POSTGRES.refusal;
  const isScript =
    /^(?:PRAGMA foreign_keys *=|BEGIN TRANSACTION;|CREATE TABLE [^\n,]*\(|INSERT INTO \S+ *(?:\(|VALUES))/.test(start);
  return isScript ? 'the file is a SQL script. Set the option "format" to sql.' : undefined;
}

/** Watches a script for the signs of another database. */
export class DumpWatch {
  readonly #named: System | undefined;
  readonly #escapes: Sightings = new Sightings();

  /** `peek` gives the start of the script. */
  constructor(peek: (length: number) => string) {
    const start = peek(BANNER_LENGTH);
    const comment = MYSQL_COMMENT.exec(start);
    const isBeforeText =
      comment !== null &&
      !start
        .slice(0, comment.index)
        .replace(/^(?:--|#).*/gm, "")
        .includes("'");
    if (isBeforeText) throw badLine(start.slice(0, comment.index).split("\n").length, MYSQL.refusal);
    this.#named = SYSTEMS.find(({ banner }) => banner.test(start));
  }

  /** Looks at a statement before it runs. MySQL writes a line break as `\n`, which SQLite stores as two characters. */
  check(sql: string, line: number): void {
    if (!sql.includes("\\") || !(this.#named === MYSQL || MYSQL_INSERT.test(sql)) || !hasEscape(sql)) return;
    if (this.#named === MYSQL) throw badLine(line, MYSQL.refusal);
    this.#escapes.add(line);
  }

  /** Names the database that a failed statement was written for, if there are signs of one. */
  explain(error: unknown, sql: string): unknown {
    if (!(error instanceof SqlError) || error.code !== "SQLITE_ERROR") return error;
    const hasEscapes = MYSQL_INSERT.test(sql) && sql.includes("\\'");
    const system = SYSTEMS.find(({ syntax }) => syntax.test(sql)) ?? (hasEscapes ? MYSQL : this.#named);
    return system ? new SqlError(`${error.message}. It seems that ${system.refusal}`, error.code) : error;
  }

  finish(warnings: Warnings): void {
    const problem = "a text holds a backslash, which was stored as it stands";
    warnings.add(
      "odd_text",
      this.#escapes,
      `${problem}. If the script is from MySQL, the backslash was an escape, and the text is wrong.`,
    );
  }
}

function hasEscape(sql: string): boolean {
  const tokens = new Tokenizer(sql, 0);
  while (tokens.scan() !== "end") {
    if (sql[tokens.start] === "'" && MYSQL_ESCAPE.test(sql.slice(tokens.start, tokens.end))) return true;
  }
  return false;
}
