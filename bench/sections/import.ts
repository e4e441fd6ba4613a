import { createWriteStream, openAsBlob } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { DatabaseClient } from "../../client/index.ts";
import { requireEqualRows } from "../harness/answers.ts";
import { ADMIN_KEY } from "../harness/http-client.ts";
import type { Bench } from "../harness/section.ts";
import { startWatched } from "../harness/watched-server.ts";

interface Form {
  readonly name: string;
  readonly contentType: string;
  readonly opening: string;
  line(id: number, zip: string, amount: string, note: string): string;
}

const MAX_RATIO = 13;
const ROWS_PER_WRITE = 1000;
const CREATE = "CREATE TABLE t(id INTEGER, zip TEXT, amount REAL, note TEXT);\n";
/** A dump by another program puts thousands of rows in each statement. */
const ROWS_PER_STATEMENT = 50_000;

const FORMS: readonly Form[] = [
  {
    name: "CSV",
    contentType: "text/csv",
    opening: "id,zip,amount,note\n",
    line: (id, zip, amount, note) => `${id},${zip},${amount},"${note}"\n`,
  },
  {
    name: "JSON Lines",
    contentType: "application/x-ndjson",
    opening: "",
    line: (id, zip, amount, note) => `{"id":${id},"zip":"${zip}","amount":${amount},"note":"${note}"}\n`,
  },
  {
    name: "SQL, a row a statement",
    contentType: "application/sql",
    opening: CREATE,
    line: (id, zip, amount, note) => `INSERT INTO t VALUES(${id},'${zip}',${amount},'${note}');\n`,
  },
  {
    name: "SQL, statements of megabytes",
    contentType: "application/sql",
    opening: CREATE,
    line: (id, zip, amount, note) =>
      `${id % ROWS_PER_STATEMENT === 0 ? ";INSERT INTO t VALUES" : ","}(${id},'${zip}',${amount},'${note}')\n`,
  },
];

/** The time to send and import ten times the rows, over that for the usual number, and the memory that it takes. */
export async function importing(bench: Bench): Promise<void> {
  for (const [index, form] of FORMS.entries()) {
    if (bench.isSelected(form.name)) await bench.attempt(form.name, () => measure(bench, form, `import-${index}`));
  }
}

async function measure(bench: Bench, form: Form, server: string): Promise<void> {
  const { url, watch } = await startWatched(bench, server);
  const timeImport = async (rows: number): Promise<number> => {
    const path = join(bench.folder, "rows");
    await pipeline(fileText(form, rows), createWriteStream(path));
    const database = new DatabaseClient({ url: `${url}/db/rows-${rows}`, token: ADMIN_KEY });
    await database.create();
    const start = performance.now();
    await database.import(await openAsBlob(path), { contentType: form.contentType, table: "t" });
    const milliseconds = performance.now() - start;
    const found = await database.sql("SELECT count(*), sum(id), min(zip) FROM t");
    requireEqualRows(form.name, found.rows, [[rows, (rows * (rows - 1)) / 2, "00000"]]);
    await database.delete();
    return milliseconds;
  };
  const { orders } = bench.sizes;
  // Otherwise the smaller import would pay for compiling the code, and flatter the ratio.
  await timeImport(orders / 2);
  const small = await timeImport(orders);
  const large = await timeImport(10 * orders);
  const figures = { unit: "µs", values: { [`${orders} rows`]: small * 1000, [`${10 * orders} rows`]: large * 1000 } };
  bench.report({ name: `${form.name}: time`, value: large / small, unit: "×", target: { atMost: MAX_RATIO }, figures });
  await watch(`${form.name}: memory`, () => timeImport(10 * orders));
}

function* fileText({ opening, line }: Form, rows: number): Generator<string> {
  let text = opening;
  for (let id = 0; id < rows; id++) {
    const zip = `${(id * 7919) % 100_000}`.padStart(5, "0");
    text += line(id, zip, ((id % 99_991) / 100).toFixed(2), `Order ${id}, to be left with the café next door`);
    if (id % ROWS_PER_WRITE !== 0) continue;
    yield text;
    text = "";
  }
  yield text;
}
