// Fails a real Durable Object's storage in the middle of an operation, and judges the result from outside.
// QUIRE_FAULT_SEEDS=N fails every write in turn, for N seeds from QUIRE_FAULT_FIRST_SEED on; QUIRE_FAULT_READS=1 adds reads.
import { createHash } from "node:crypto";
import { afterAll, describe, expect, test } from "vitest";
import { Random } from "../../support/random.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { askSqlite } from "../sqlite-files.ts";
import { faultyService } from "./faulty-service.ts";
import type { Fault, Footprint } from "./faulty-storage.ts";
import { OPERATIONS, tables } from "./operations.ts";

const { service, storage } = faultyService();
const IS_LONG = process.env.QUIRE_FAULT_SEEDS !== undefined;
const FIRST_SEED = Number(process.env.QUIRE_FAULT_FIRST_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.QUIRE_FAULT_SEEDS ?? 1) }, (_, index) => FIRST_SEED + index);
const INCLUDES_READS = process.env.QUIRE_FAULT_READS ? [false, true] : [false];
const LAST_CALLS = 2;
const TOTALS = "SELECT count(*), sum(n), sum(length(pad)), (SELECT n FROM changes) FROM t";
const COUNTING: Fault = { kind: "error", at: 0 };

/**
 * A crash here keeps every write before the one that fails. The platform keeps fewer, since it commits all the writes
 * between two `await`s together, so whatever it can leave is among these states.
 */
const FAILURES = [
  { name: "an error", kind: "error", restarts: false },
  { name: "a crash", kind: "outage", restarts: true },
  { name: "errors until the request ends", kind: "outage", restarts: false },
] as const;

interface Outcome {
  readonly contents: string;
  /** After the next write. */
  readonly footprint: Footprint;
}

const digest = (data: string | Uint8Array) => createHash("sha256").update(data).digest("hex");
const verdicts = new Map<string, { contents: string; totals: unknown }>();
let injected = 0;
afterAll(() => void (IS_LONG && console.log(`${injected} failures were injected.`)));

/** Real SQLite's view of a file, without the marker and the times in the history of migrations. */
function judge(file: Uint8Array) {
  const known = verdicts.get(digest(file));
  if (known) return known;
  expect(askSqlite(file, "PRAGMA integrity_check")).toEqual([["ok"]]);
  const parts = ["sqlite_schema", "t", "changes"].map((table) => askSqlite(file, `SELECT * FROM ${table}`));
  const verdict = { contents: digest(JSON.stringify(parts)), totals: askSqlite(file, TOTALS) };
  verdicts.set(digest(file), verdict);
  return verdict;
}

/** What is stored, which the pages in the object's memory must agree with. */
async function contentsOf(db: string) {
  const { contents, totals } = judge(await service.download(db));
  expect(await service.rows(db, TOTALS)).toEqual(totals);
  return contents;
}

function writeNext(db: string) {
  return service.rows(db, "UPDATE marker SET n = n + 1");
}

async function outcomeOf(db: string): Promise<Outcome> {
  await writeNext(db);
  return { contents: await contentsOf(db), footprint: await storage.footprint(db) };
}

async function prepare(name: string, random: Random) {
  const db = await service.create(tables(random));
  await storage.save(db);
  await storage.load(db);
  const operation = await OPERATIONS[name]({
    service,
    db,
    random,
    makeFile: sqliteFile,
    writesOf: async (work) => (await storage.during(db, COUNTING, work)).calls,
    rewind: () => storage.load(db),
  });
  await storage.save(db);
  const start = { version: (await service.call("GET", db)).body.version, file: digest(await service.download(db)) };
  await storage.load(db);
  const old = await outcomeOf(db);
  await storage.load(db);
  expect(await operation.send()).toBe(true);
  const fresh = await outcomeOf(db);
  expect(fresh.contents).not.toBe(old.contents);
  return { db, operation, start, old, fresh };
}

type Prepared = Awaited<ReturnType<typeof prepare>>;

async function attempt({ db, operation }: Prepared, fault: Fault) {
  await storage.load(db);
  // Waking is no part of the operation.
  await service.rows(db, "SELECT 1");
  return storage.during(db, fault, operation.send);
}

async function trial(prepared: Prepared, fault: Fault, restarts: boolean) {
  const { db, operation, start, old, fresh } = prepared;
  const { result: isAcknowledged, calls } = await attempt(prepared, fault);
  if (calls >= fault.at) injected++;
  if (restarts) await storage.restart(db);

  const contents = await contentsOf(db);
  expect(isAcknowledged ? [fresh.contents] : [old.contents, fresh.contents]).toContain(contents);
  const isApplied = contents === fresh.contents;
  if (fault.kind === "error" && !fault.includesReads) expect(isApplied, "applied, though refused").toBe(isAcknowledged);
  await writeNext(db);
  await storage.expectNoGarbage(db, (isApplied ? fresh : old).footprint);

  if (!isApplied || operation.appliesOnce) expect(await operation.send()).toBe(true);
  await storage.restart(db);
  expect(await contentsOf(db)).toBe(fresh.contents);
  const earlier = await service.fetch("GET", `${db}/file?version=${start.version}`);
  expect(digest(await earlier.bytes()), "the version before").toBe(start.file);
}

/** A short run takes the last calls, which commit, and one of those that lead up to them. */
function placesAmong(calls: number, random: Random) {
  const all = Array.from({ length: calls }, (_, index) => index + 1);
  if (IS_LONG || calls <= LAST_CALLS) return all;
  return [random.int(1, calls - LAST_CALLS), ...all.slice(-LAST_CALLS)];
}

describe.each(SEEDS)("with seed %i", (seed) => {
  test.each(Object.keys(OPERATIONS))(
    "%s leaves the old or the new database and no garbage, whichever write fails",
    async (operation) => {
      const random = new Random(seed);
      const prepared = await prepare(operation, random);
      for (const includesReads of INCLUDES_READS) {
        const { calls } = await attempt(prepared, { ...COUNTING, includesReads });
        expect(calls).toBeGreaterThan(0);
        for (const { name, kind, restarts } of FAILURES) {
          if (restarts && prepared.operation.skipsCrashes) continue;
          for (const at of placesAmong(calls, random)) {
            await trial(prepared, { kind, at, includesReads }, restarts).catch((error) => {
              error.message = `After ${name} at ${includesReads ? "call" : "write"} ${at} of ${calls}: ${error.message}`;
              throw error;
            });
          }
        }
      }
      await service.call("DELETE", prepared.db);
    },
    3_600_000,
  );
});

test("scratch that a sort could not delete goes at the next write", async () => {
  const db = await service.create(tables(new Random(1)));
  const clean = (await outcomeOf(db)).footprint;
  const sort = () => service.rows(db, "SELECT upper(pad) FROM t ORDER BY pad");
  await sort();
  const { calls } = await storage.during(db, COUNTING, sort);
  await storage.during(db, { kind: "error", at: calls }, sort);
  expect((await storage.footprint(db)).bytes).toBeGreaterThan(clean.bytes + 100_000);
  await writeNext(db);
  await storage.expectNoGarbage(db, clean);
});
