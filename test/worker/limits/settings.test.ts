import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { startWorkerd } from "../../../cli/server/workerd.ts";
import { changeLimits, changeLimitsByText, DEFAULT_LIMITS } from "../../../worker/limits/limits.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { launch } from "../../support/server-process.ts";
import { ADMIN_KEY, Service } from "../../support/service.ts";
import { naming } from "./limited-service.ts";

const newFolder = scratchFolders();
const serve = (flags: string[], QUIRE_LIMITS?: string) =>
  launch(["dist/cli/main.js", "serve", "--port", "0", "--data", newFolder(), ...flags], {
    QUIRE_ADMIN_KEY: ADMIN_KEY,
    QUIRE_LIMITS,
  });

test("a text changes the limits that it names", () => {
  expect(changeLimitsByText(DEFAULT_LIMITS, " maxSteps = 5,,maxColumns=2000, maxSteps=7")).toEqual({
    ...DEFAULT_LIMITS,
    maxSteps: 7,
  });
});

test.each([
  ["maxStep=1", 'There is no limit "maxStep". The limits are maxBodyBytes, '],
  ["maxSteps", 'A limit is set as name=number, not as "maxSteps".'],
  ["maxSteps=0", 'The limit "maxSteps" must be a positive integer, not 0.'],
  ["maxBodyBytes=16MB", 'The limit "maxBodyBytes" must be a positive integer, not "16MB".'],
  ["maxColumns=2001", 'The limit "maxColumns" can be at most 2000, not 2001.'],
])("%s is refused", (text, message) => {
  expect(() => changeLimitsByText(DEFAULT_LIMITS, text)).toThrow(message);
});

test.each([1.5, -1, Infinity, "5", null])("%s is no limit in a configuration", (maxSteps) => {
  expect(() => changeLimits(DEFAULT_LIMITS, { maxSteps })).toThrow("must be a positive integer");
});

test("the manual's table has every limit", () => {
  const rows = readFileSync("docs/guarantees.md", "utf8").match(/^\| `\w+`/gm) ?? [];
  expect(rows.map((row) => row.slice(3, -1))).toEqual(expect.arrayContaining(Object.keys(DEFAULT_LIMITS)));
});

test("quire serve takes limits from its environment, and from its flags before that", async () => {
  const server = serve(["--limit", "maxColumns=2", "--limit", "maxValueBytes=5"], "maxColumns=1,maxSqlLength=30");
  const service = new Service(await server.url());
  const db = await service.create();
  expect(await service.rows(db, "SELECT 1, 2")).toEqual([[1, 2]]);
  expect((await service.sql(db, "SELECT 1, 2, 3")).body).toMatchObject(naming("maxColumns"));
  expect((await service.sql(db, "SELECT zeroblob(6)")).body).toMatchObject(naming("maxValueBytes"));
  expect((await service.sql(db, `SELECT ${"1".repeat(30)}`)).body).toMatchObject(naming("maxSqlLength"));
});

test("quire serve does not start with a bad limit", async () => {
  const { code, output } = await serve(["--limit", "maxSteps=many"]).ended;
  expect([code, output]).toEqual([1, expect.stringContaining('"maxSteps" must be a positive integer, not "many"')]);
});

test("a Worker whose QUIRE_LIMITS is wrong says so", async () => {
  const server = await startWorkerd({
    script: "dist/server/worker.js",
    folder: newFolder(),
    port: 0,
    objects: { TENANTS: "Tenant", CATALOG: "Catalog" },
    secrets: { QUIRE_ADMIN_KEY: ADMIN_KEY, QUIRE_LIMITS: "steps=1" },
  });
  onTestFinished(server.stop);
  const body = { code: "bad_limits", message: expect.stringContaining('no limit "steps"') };
  expect(await new Service(server.url).call("GET", "/health")).toMatchObject({ status: 503, body });
});
