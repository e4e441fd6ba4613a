// A ledger is the table in which another migration tool lists what it has applied.

import type { Connection } from "../connection/connection.ts";
import { allRows } from "../connection/queries.ts";
import { tablesOf } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { isTrue, toText } from "../values/convert.ts";
import { encodeUtf8 } from "../values/utf8.ts";
import type { Value } from "../values/value.ts";
import { baseOf, compareVersions, flywayKind, parseVersion, stemOf, versionOf } from "./names.ts";
import type { Migration } from "./report.ts";
import { readSections, type Tool } from "./sections.ts";

type State = "applied" | "failed" | undefined;
/** By folded column name. */
type Row = Readonly<Record<string, Value | undefined>>;

interface Reading {
  /** What the table says of the migration that has this name, or its number. */
  stateOf(name: string): State;
  /** Whether what it says is surely about this migration, and not about another with the same number. */
  isAbout(migration: Migration): boolean;
}

export interface Ledger extends Reading {
  readonly table: string;
}

interface Format {
  readonly table: RegExp;
  readonly columns: readonly string[];
  /** `names` are those of all the migrations at hand. */
  read(rows: readonly Row[], names: readonly string[]): Reading;
}

export const LEDGER_NAME: RegExp = /migrat|schema_?(?:version|history|revision)|db_?version|changelog|^sequelizemeta$/;
/** A table with more rows is no list of migrations, whatever it is called. */
const MAX_ROWS = 20_000;

/** The first that fits a table reads it. */
const FORMATS: readonly Format[] = [
  { table: /^d1_migrations$/, columns: ["name"], read: (rows) => byName(rows, "name") },
  { table: /^gorp_migrations$/, columns: ["id"], read: (rows) => byName(rows, "id") },
  { table: /^_prisma_migrations$/, columns: ["migration_name", "finished_at"], read: readPrisma },
  { table: /^(?:flyway_schema_history|schema_version)$/, columns: ["version", "script", "success"], read: readFlyway },
  {
    table: /^goose_db_version$/,
    columns: ["version_id", "is_applied"],
    // goose starts the table with a row for version 0, and old releases note a rollback in a new row.
    read: (rows) => ({
      stateOf: byNumber(rows, "version_id", (row) =>
        holds(row.is_applied) && holds(row.version_id) ? "applied" : undefined,
      ),
      isAbout: writtenFor("goose"),
    }),
  },
  { table: /^schema_migrations$/, columns: ["version", "dirty"], read: readGolangMigrate },
  {
    table: /^schema_migrations$/,
    columns: ["version"],
    read: readDbmate,
  },
  {
    table: /^_sqlx_migrations$/,
    columns: ["version", "description", "success"],
    read: (rows) => described(rows, "version", "description", (row) => (holds(row.success) ? "applied" : "failed")),
  },
  {
    table: /^__diesel_schema_migrations$/,
    columns: ["version"],
    read: (rows) => byName(rows, "version", (name) => baseOf(name).split("_")[0].replaceAll("-", "")),
  },
  {
    // Postgrator also starts with a row for version 0.
    table: /^schemaversion$/,
    columns: ["version", "md5"],
    read: (rows) => ({
      stateOf: byNumber(rows, "version", (row) => (holds(row.version) ? "applied" : undefined)),
      isAbout: ({ name }) => /^\d+\.do(?:\.|$)/.test(baseOf(name)),
    }),
  },
  // These two are node-sqlite's and MyBatis's.
  { table: /^migrations$/, columns: ["id", "name", "up", "down"], read: (rows) => described(rows, "id", "name") },
  {
    table: /^changelog$/,
    columns: ["id", "applied_at", "description"],
    read: (rows) => described(rows, "id", "description"),
  },
  {
    table: /^play_evolutions$/,
    columns: ["id", "state"],
    read: (rows) => ({
      stateOf: byNumber(rows, "id", ({ state }) => (state === "applied" ? "applied" : "failed")),
      isAbout: writtenFor("Play"),
    }),
  },
  { table: LEDGER_NAME, columns: [], read: readUnknown },
];

export function readLedgers(connection: Connection, names: readonly string[]): Ledger[] {
  return tablesOf(connection.schema()).flatMap((table) => {
    const key = foldName(table.name);
    const format = FORMATS.find((each) => each.table.test(key) && hasColumns(table, each.columns));
    // Drizzle's table has rules of its own.
    if (format === undefined || key.startsWith("_cf_") || hasColumns(table, ["hash", "created_at"])) return [];
    const rows = readRows(connection, table);
    return rows.length > MAX_ROWS ? [] : [{ table: table.name, ...format.read(rows, names) }];
  });
}

export function hasColumns({ columns }: Table, keys: readonly string[]): boolean {
  return keys.every((key) => columns.some((column) => column.key === key));
}

/** Long values, such as a copy of each script, are cut short. */
export function readRows(connection: Connection, { name, columns }: Table): Row[] {
  const values = columns
    .map((column) => quoteName(column.name))
    .map((column) => `iif(typeof(${column}) IN ('text', 'blob'), substr(${column}, 1, 300), ${column})`);
  return allRows(connection, `SELECT ${values} FROM main.${quoteName(name)} LIMIT ${MAX_ROWS + 1}`).map((row) =>
    Object.fromEntries(columns.map(({ key }, at) => [key, row[at]])),
  );
}

export function textOf(value: Value | undefined): string {
  return value === null || value === undefined ? "" : toText(value);
}

/** A table that came from another kind of database may spell a boolean in letters. */
function holds(value: Value | undefined): boolean {
  return /^t(?:rue)?$/i.test(textOf(value)) || isTrue(value ?? null);
}

function writtenFor(tool: Tool): Reading["isAbout"] {
  return ({ sql }) => readSections(sql).tool === tool;
}

function byName(rows: readonly Row[], column: string, keyOf: (name: string) => string = stemOf): Reading {
  const keys = new Set(rows.map((row) => stemOf(textOf(row[column]))));
  return { stateOf: (name) => (keys.has(keyOf(name)) ? "applied" : undefined), isAbout: () => true };
}

function numberKey(version: readonly bigint[]): string {
  return version.join(".").replace(/(?:\.0)+$/, "");
}

/** The last row for a number counts. */
function rowFinder(rows: readonly Row[], column: string): (name: string) => Row | undefined {
  const found = new Map(rows.map((row) => [numberKey(parseVersion(textOf(row[column]))), row]));
  found.delete("");
  return (name) => found.get(numberKey(versionOf(name)));
}

function byNumber(rows: readonly Row[], column: string, state: (row: Row) => State): Reading["stateOf"] {
  const find = rowFinder(rows, column);
  return (name) => {
    const row = find(name);
    return row && state(row);
  };
}

/** For a table that keeps the words of a file's name beside its number. */
function described(rows: readonly Row[], number: string, words: string, state = (_: Row): State => "applied"): Reading {
  const find = rowFinder(rows, number);
  const letters = (text: string): string => text.replace(/\.up$|[\s._-]/g, "").toLowerCase();
  return {
    stateOf: byNumber(rows, number, state),
    isAbout: ({ name }) => letters(textOf(find(name)?.[words])) === letters(baseOf(name).replace(/^\d+/, "")),
  };
}

/** Prisma adds a row for each try. One that is neither finished nor rolled back has failed part of the way. */
function readPrisma(rows: readonly Row[]): Reading {
  const standing = rows.filter((row) => textOf(row.rolled_back_at) === "");
  const tried = byName(standing, "migration_name");
  const finished = byName(
    standing.filter((row) => row.finished_at !== null),
    "migration_name",
  );
  return { ...finished, stateOf: (name) => finished.stateOf(name) ?? (tried.stateOf(name) && "failed") };
}

/** Other tools, and many a script, have a table of the same name and shape as dbmate's. */
function readDbmate(rows: readonly Row[], names: readonly string[]): Reading {
  const find = rowFinder(rows, "version");
  const isAbout = writtenFor("dbmate");
  return {
    ...readUnknown(rows, names),
    isAbout: (migration) => find(migration.name) !== undefined && isAbout(migration),
  };
}

/** golang-migrate keeps only the newest number. It is that of this folder if the folder has a migration for it. */
function readGolangMigrate(rows: readonly Row[], names: readonly string[]): Reading {
  const newest = parseVersion(textOf(rows.at(-1)?.version));
  const isAtHand = names.some((name) => numberKey(versionOf(name)) === numberKey(newest));
  const isUpFile = (name: string): boolean => stemOf(name).endsWith(".up");
  return {
    stateOf(name: string): State {
      const version = versionOf(name);
      const order = compareVersions(version, newest);
      if (newest.length === 0 || version.length === 0 || order > 0 || !(isAtHand || isUpFile(name))) return undefined;
      return order === 0 && holds(rows.at(-1)?.dirty) ? "failed" : "applied";
    },
    isAbout: ({ name }) => isAtHand && isUpFile(name),
  };
}

/** Flyway adds a row for each undoing and each repeat too. A baseline stands for every version up to its own. */
function readFlyway(unordered: readonly Row[]): Reading {
  const rows = unordered.toSorted((left, right) => Number(left.installed_rank) - Number(right.installed_rank));
  const baseline = rows.findLast((row) => textOf(row.type).includes("BASELINE") && holds(row.success));
  const findVersion = rowFinder(rows, "version");
  const find = (name: string): Row | undefined =>
    flywayKind(name) === "repeatable"
      ? rows.findLast((row) => baseOf(textOf(row.script)) === baseOf(name))
      : findVersion(name);
  return {
    stateOf(name: string): State {
      const row = find(name);
      if (row && !holds(row.success)) return "failed";
      if (row) return textOf(row.type).startsWith("UNDO") ? undefined : "applied";
      if (baseline === undefined || versionOf(name).length === 0) return undefined;
      return compareVersions(versionOf(name), parseVersion(textOf(baseline.version))) <= 0 ? "applied" : undefined;
    },
    isAbout: ({ name, sql }) =>
      flywayKind(name) === "repeatable" ? find(name)?.checksum === flywayChecksum(sql) : flywayKind(name) !== undefined,
  };
}

/** The CRC-32 of the text without its line ends, as a signed number. */
function flywayChecksum(sql: string): number {
  let crc = -1;
  for (const byte of encodeUtf8(sql.replace(/^\ufeff|[\r\n]/g, ""))) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

/** Any value that is a migration's name, or its number in a column of versions, is a reason to ask. */
function readUnknown(rows: readonly Row[], names: readonly string[]): Reading {
  const texts = new Set(rows.flatMap((row) => Object.values(row).filter((value) => typeof value === "string")));
  const bases = new Set([...texts].map((text) => baseOf(text).replace(/\.[cm]?[jt]s$/, "")));
  const column = Object.keys(rows[0] ?? {}).find((key) => /^(?:\w+_)?version(?:_\w+)?$/.test(key)) ?? "";
  const find = rowFinder(rows, column);
  // A table of one row may hold only the newest number, as tern's does.
  const newest = rows.length === 1 ? names.find(find) : undefined;
  const isOlder = (name: string): boolean =>
    newest !== undefined && versionOf(name).length > 0 && compareVersions(versionOf(name), versionOf(newest)) < 0;
  return {
    stateOf: (name) => (bases.has(baseOf(name)) || find(name) || isOlder(name) ? "applied" : undefined),
    isAbout: () => false,
  };
}
