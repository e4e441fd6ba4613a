// Runs in Chromium, which has no Buffer.
import { eq } from "drizzle-orm";
import { customType, numeric, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { Database } from "quiredb";
import { drizzle } from "quiredb/drizzle";
import * as schema from "./library.ts";

const samples = sqliteTable("samples", {
  huge: numeric({ mode: "bigint" }),
  document: text({ mode: "json" }),
  bytes: customType<{ data: Uint8Array }>({ dataType: () => "blob" })(),
});
const SAMPLE = { huge: 2n ** 63n - 1n, document: { list: [1] }, bytes: new Uint8Array([0, 255]) };

export async function run(script: string, url: string, token: string) {
  const [embedded, remote] = [drizzle(new Database().exec(script), { schema }), drizzle({ url, token, schema })];
  embedded.transaction((transaction) => transaction.insert(samples).values(SAMPLE).run());
  await remote.transaction(async (transaction) => transaction.insert(samples).values(SAMPLE));
  const results = [];
  for (const db of [embedded, remote]) {
    const [{ bytes, ...sample }] = await db.select().from(samples);
    const virgil = { where: eq(schema.authors.id, 2), columns: {}, with: { books: { columns: { inPrint: true } } } };
    results.push({ ...sample, bytes: [...bytes], ...(await db.query.authors.findFirst(virgil)) });
  }
  return results;
}
