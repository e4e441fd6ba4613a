// Each writer sends one write at a time through one route, and returns once the server has acknowledged it.
import { type DatabaseClient, Replica } from "../../client/index.ts";
import type { Random } from "../support/random.ts";
import { type Ledger, rowsOf, type Write } from "./ledger.ts";

export type Writer = () => Promise<void>;
type Route = (db: DatabaseClient, write: Write) => Promise<unknown>;

/** Its payloads come to more than a commit's log record takes, and more than the soak's page cache. */
export const LARGE = { parts: 40, width: 30_000 };
const INSERT = "INSERT INTO entries VALUES (?, ?, ?)";

const statementsOf = (write: Write) => rowsOf(write).map((row) => ({ sql: INSERT, params: Object.values(row) }));

export const ROUTES: Record<string, Route> = {
  sql: (db, write) => db.sql(`${INSERT};`.repeat(write.parts), rowsOf(write).flatMap(Object.values)),
  batch: (db, write) => db.batch(statementsOf(write)),
  rest: (db, write) => db.rest("POST", "entries", { json: rowsOf(write) }),
  import(db, write) {
    const csv = ["id,part,payload", ...rowsOf(write).map((row) => Object.values(row).join())].join("\n");
    return db.import(csv, { table: "entries", contentType: "text/csv" });
  },
  transaction: (db, write) =>
    db.transaction(async (transaction) => {
      const statements = statementsOf(write);
      await transaction.batch(statements.slice(0, -1));
      await transaction.batch(statements.slice(-1));
    }),
};

function beginSmall(ledger: Ledger, random: Random): Write {
  return ledger.begin(random.int(2, 5), random.chance(0.05) ? 5000 : random.int(10, 100));
}

export function routeWriter(route: Route, db: DatabaseClient, ledger: Ledger, random: Random, largeShare: number) {
  return async () => {
    const write = random.chance(largeShare) ? ledger.begin(LARGE.parts, LARGE.width) : beginSmall(ledger, random);
    await route(db, write);
    write.state = "stored";
  };
}

/** Sends a write again after a kill. Applying it twice would break the primary key. */
function resendingWriter(begin: () => Write, send: (write: Write) => Promise<unknown>): Writer {
  let write: Write | undefined;
  return async () => {
    write ??= begin();
    write.state = "resending";
    await send(write);
    write.state = "stored";
    write = undefined;
  };
}

export function keyedWriter(db: DatabaseClient, ledger: Ledger, random: Random): Writer {
  return resendingWriter(
    () => beginSmall(ledger, random),
    (write) =>
      db.batch(statementsOf(write), { idempotencyKey: `write-${write.id}` }).catch((error) => {
        if (error.code !== "already_applied") throw error;
      }),
  );
}

export async function syncWriter(url: string, token: string, ledger: Ledger, random: Random): Promise<Writer> {
  const replica = await Replica.open({ url, token, retries: 0 });
  await replica.sync();
  const begin = () => {
    const write = beginSmall(ledger, random);
    replica.db.transaction(() => {
      for (const { sql, params } of statementsOf(write)) replica.db.prepare(sql).run(params);
    })();
    return write;
  };
  return resendingWriter(begin, async () => {
    await replica.sync();
    if (replica.refusals().length > 0) throw new Error(`A push was refused: ${replica.refusals()[0].message}`);
  });
}
