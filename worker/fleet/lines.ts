import { Database, type Migration, migrate, SqlError } from "../../engine/index.ts";
import { checksumOf } from "../../engine/migrations.ts";
import { badRequest, HttpError, overLimit } from "../http/errors.ts";
import { engineLimits, withLimitName } from "../limits/engine-limits.ts";
import type { FleetSettings } from "./host.ts";
import { fingerprintOf, type Line } from "./standing.ts";

/** `follows` counts the configured migrations that there were at the time of posting. */
const TABLES = `
  CREATE TABLE IF NOT EXISTS fleet_schemas (name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, paused INTEGER NOT NULL)
    WITHOUT ROWID;
  CREATE TABLE IF NOT EXISTS fleet_migrations (
    id INTEGER PRIMARY KEY, schema TEXT NOT NULL, name TEXT NOT NULL, sql TEXT NOT NULL, follows INTEGER NOT NULL,
    UNIQUE (schema, name)
  )`;

/** One migration must fit a row of storage, and a whole line a call to a tenant. */
const MAX_MIGRATION_BYTES = 1_900_000;
const MAX_LINE_BYTES = 8 * 1024 * 1024;
const ENCODER = new TextEncoder();

type PostedRow = { name: string; sql: string; follows: number };

/** Each schema's migrations: those in the Worker's configuration, and those posted to the catalog. */
export class Lines {
  readonly #sql: SqlStorage;
  readonly #settings: FleetSettings;
  /** A line stays the same object until it changes. */
  readonly #loaded: Map<string, Line> = new Map();

  constructor(sql: SqlStorage, settings: FleetSettings) {
    this.#sql = sql;
    this.#settings = settings;
    sql.exec(TABLES);
  }

  names(): string[] {
    const posted = this.#sql.exec<{ schema: string }>("SELECT DISTINCT schema FROM fleet_migrations").toArray();
    return [...new Set([...this.#settings.schemas.keys(), ...posted.map(({ schema }) => schema)])].sort();
  }

  has(schema: string): boolean {
    return this.#settings.schemas.has(schema) || this.of(schema).length > 0;
  }

  of(schema: string): Line {
    const line = this.#loaded.get(schema) ?? this.#load(schema);
    this.#loaded.set(schema, line);
    return line;
  }

  isConfigured(schema: string, migration: string): boolean {
    return this.#configured(schema).some(({ name }) => name === migration);
  }

  /** Adds those that are new to the end of the line. Returns their names. */
  append(schema: string, migrations: Line): string[] {
    const added = newAmong(migrations, this.of(schema));
    if (added.length === 0) return [];
    const line = [...this.of(schema), ...added];
    requireSizes(added, line);
    this.#requireRunnable(line);
    const insert = "INSERT INTO fleet_migrations (schema, name, sql, follows) VALUES (?, ?, ?, ?)";
    for (const { name, sql } of added) this.#sql.exec(insert, schema, name, sql, this.#configured(schema).length);
    this.#loaded.delete(schema);
    return added.map(({ name }) => name);
  }

  withdraw(schema: string, migration: string): void {
    const line = this.of(schema);
    const rest = line.filter(({ name }) => name !== migration);
    if (rest.length === line.length) {
      throw new HttpError(404, "unknown_migration", `"${schema}" has no migration named "${migration}".`);
    }
    if (this.isConfigured(schema, migration)) {
      throw new HttpError(409, "configured", `${migration} is in the Worker's configuration. Remove it there.`);
    }
    this.#requireRunnable(rest);
    this.#sql.exec("DELETE FROM fleet_migrations WHERE schema = ? AND name = ?", schema, migration);
    this.#loaded.delete(schema);
  }

  remove(schema: string): void {
    if (this.#settings.schemas.has(schema)) {
      throw new HttpError(409, "configured", `"${schema}" is in the Worker's configuration. Remove it there.`);
    }
    this.#sql.exec("DELETE FROM fleet_migrations WHERE schema = ?", schema);
    this.#sql.exec("DELETE FROM fleet_schemas WHERE name = ?", schema);
    this.#loaded.delete(schema);
  }

  /** Whether the line differs from what it was when this was last asked, which a deployment can also cause. */
  noteChange(schema: string): boolean {
    const upsert = `INSERT INTO fleet_schemas VALUES (?1, ?2, 0)
      ON CONFLICT DO UPDATE SET fingerprint = ?2 WHERE fingerprint <> ?2 RETURNING name`;
    return this.#sql.exec(upsert, schema, fingerprintOf(this.of(schema))).toArray().length > 0;
  }

  isPaused(schema: string): boolean {
    return this.#sql.exec("SELECT 1 FROM fleet_schemas WHERE name = ? AND paused", schema).toArray().length > 0;
  }

  setPaused(schema: string, paused: boolean): void {
    this.#sql.exec("UPDATE fleet_schemas SET paused = ? WHERE name = ?", Number(paused), schema);
  }

  #configured(schema: string): Line {
    return this.#settings.schemas.get(schema) ?? [];
  }

  /** Migrations keep the order in which they came. A posted one that is now configured counts as configured. */
  #load(schema: string): Line {
    const query = "SELECT name, sql, follows FROM fleet_migrations WHERE schema = ? ORDER BY id";
    const posted = this.#sql.exec<PostedRow>(query, schema).toArray();
    const configured = this.#configured(schema);
    const line: Migration[] = [];
    let taken = 0;
    for (const { name, sql, follows } of posted) {
      const place = configured.findIndex((migration) => migration.name === name);
      const end = Math.max(taken, follows, place + 1);
      line.push(...configured.slice(taken, end), ...(place < 0 ? [{ name, sql }] : []));
      taken = end;
    }
    return [...line, ...configured.slice(taken)];
  }

  /** A line that fails on an empty database would let no tenant be created. */
  #requireRunnable(line: Line): void {
    const { limits } = this.#settings;
    const database = new Database(undefined, { limits: engineLimits(limits) });
    try {
      // This database is in memory, which the catalog shares with tenants.
      database.pragma(
        `max_page_count = ${Math.floor(limits.maxStatementBytes / Number(database.pragma("page_size", { simple: true })))}`,
      );
      this.#settings.extend?.(database);
      migrate(database, line);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      throw new HttpError(400, "migration_failed", withLimitName(error), {
        details: "The schema's migrations were tried on an empty database. The schema is unchanged.",
      });
    } finally {
      database.close();
    }
  }
}

function newAmong(migrations: Line, line: Line): Line {
  const known = new Map(line.map(({ name, sql }) => [name, sql]));
  return migrations.filter(({ name, sql }) => {
    if (!sql.isWellFormed()) throw badRequest(`The text of ${name} is not well-formed Unicode.`);
    const earlier = known.get(name);
    if (earlier === undefined || checksumOf(earlier) === checksumOf(sql)) return earlier === undefined;
    throw new HttpError(409, "migration_changed", `The schema already has ${name}, with another text.`, {
      hint: "Put the change in a new migration, or withdraw this one first.",
    });
  });
}

function requireSizes(added: Line, line: Line): void {
  const bytesOf = ({ name, sql }: Migration): number => ENCODER.encode(name + sql).length;
  const hint = "Load rows through /import.";
  if (added.some((migration) => bytesOf(migration) > MAX_MIGRATION_BYTES)) {
    throw overLimit("A migration", "for a posted one", MAX_MIGRATION_BYTES, hint);
  }
  if (line.reduce((sum, migration) => sum + bytesOf(migration), 0) > MAX_LINE_BYTES) {
    throw overLimit("The schema", "for all its migrations", MAX_LINE_BYTES, hint);
  }
}
