import { expect, test } from "vitest";
import { limitedService } from "../../worker/limits/limited-service.ts";
import { device } from "./devices.ts";

const service = limitedService({ maxSteps: 20_000 });

test("a queue that takes more steps than one request may is pushed in several, by one sync", async () => {
  const db = await service.create(`
    CREATE TABLE t(id INTEGER PRIMARY KEY);
    CREATE TRIGGER costly AFTER INSERT ON t BEGIN SELECT sum(value) FROM generate_series(1, 3000); END`);
  const replica = await device(service, db);
  for (let id = 1; id <= 20; id++) replica.db.exec(`INSERT INTO t VALUES (${id})`);
  expect(await replica.sync()).toEqual({ pushed: 20, refused: [] });
  expect(replica.answers.filter((answer) => answer.includes('"applied"')).length).toBeGreaterThan(1);
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[20]]);
  await replica.close();
});
