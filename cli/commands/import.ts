import { createReadStream, createWriteStream, openAsBlob, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { Command } from "commander";
import type { TransferProgress } from "../../client/index.ts";
import { unpack } from "../../formats/import/gzip.ts";
import { type ImportResult, importSteps } from "../../formats/import/import.ts";
import {
  COLUMN_TYPES,
  CONFLICTS,
  FORMATS,
  type ImportOptions,
  optionsOfFileName,
  parseImportOptions,
} from "../../formats/import/options.ts";
import { runToEnd } from "../../formats/run-to-end.ts";
import { openFile } from "../../node/open-file.ts";
import { withTemporaryPath } from "../../node/temporary-path.ts";
import { databaseClient, isUrl, type TokenFlag, withToken } from "../service/credentials.ts";
import { ProgressLine } from "../service/progress-line.ts";
import { openInput } from "../shell/input.ts";

type Flags = TokenFlag & { readonly quiet?: boolean } & Readonly<Record<string, string | boolean | undefined>>;
type Reporter = (progress: TransferProgress) => void;

const STANDARD_INPUT = "-";
/** Small enough for progress to show on a slow line. */
const PART_BYTES = 2 * 1024 * 1024;

export function importCommand(): Command {
  return withToken(new Command("import"))
    .description("load a file of rows or a SQL script, all or nothing")
    .argument("<database>", "a database's URL, or a SQLite file")
    .argument("<file>", "the file to load, which may be gzipped, or - for standard input")
    .option("--table <name>", "the table, which is created if it is missing; else the file's name")
    .option("--format <format>", `${FORMATS.join(", ")}; else by the file's extension, else csv`)
    .option("--conflict <rule>", `for a row whose key exists: ${CONFLICTS.join(", ")}`)
    .option("--encoding <name>", "such as utf-8, windows-1251 or shift_jis")
    .option("--delimiter <character>", "one character, or comma, semicolon or tab")
    .option("--decimal <mark>", "point or comma")
    .option("--header <boolean>", "whether the first row names the columns: true or false")
    .option("--skip <lines>", "lines to pass over at the top")
    .option("--skip-last <rows>", "rows to pass over at the end, such as a total")
    .option("--keep-empty-rows <boolean>", "whether a row of empty cells is a row of NULLs: true or false")
    .option("--path <keys>", "where the rows are in a JSON object: data.items, or . for the object itself")
    .option("--types <list>", `types for columns, as in zip:text,price:real; from ${COLUMN_TYPES.join(", ")}`)
    .option("--columns <list>", "the file's columns: a,b,c, or for fixed-width text zip:5,city:7-26")
    .option("--null <text>", "the text of a cell that means NULL")
    .option("--quotes <boolean>", 'false reads " as any other character')
    .option("--keep-line-ends", "keep a CRLF inside quotes in a file of CRLFs")
    .option("--quiet", "show no progress")
    .action(runImport);
}

async function runImport(database: string, file: string, { token, quiet, ...flags }: Flags): Promise<void> {
  const { table, format } = optionsOfFileName(basename(file));
  const given = { format, ...(file === STANDARD_INPUT ? {} : { table }), ...flags };
  const texts = Object.entries(given).map(([key, value]): [string, string] => [key, `${value}`]);
  const options = parseImportOptions(texts, undefined);
  if (isUrl(file)) throw new Error("The database comes first, then the file to load.");
  if (file !== STANDARD_INPUT && statSync(file, { throwIfNoEntry: false })?.isDirectory() !== false) {
    throw new Error(`There is no file ${file}.`);
  }
  const line = new ProgressLine();
  const report: Reporter = (progress) => quiet || line.show(progress);
  const request = { contentType: "application/octet-stream", query: given, partBytes: PART_BYTES, onProgress: report };
  const result = await withRegularFile<ImportResult>(file, async (path) =>
    isUrl(database)
      ? databaseClient(database, { token }).import(await openAsBlob(path), request)
      : importLocally(database, path, options, report),
  ).finally(() => line.end());
  console.log(summary(result));
  // A server of release 0.1.0 sends no warnings.
  for (const { message } of result.warnings ?? []) console.error(`warning: ${message}`);
}

/** A pipe can be read only once, and has no size to show progress against, so it goes to a temporary file. */
async function withRegularFile<Result>(file: string, use: (path: string) => Promise<Result>): Promise<Result> {
  if (file !== STANDARD_INPUT && statSync(file).isFile()) return use(resolve(file));
  return withTemporaryPath(async (path) => {
    await pipeline(file === STANDARD_INPUT ? process.stdin : createReadStream(file), createWriteStream(path));
    return use(path);
  });
}

function importLocally(path: string, file: string, options: ImportOptions, report: Reporter): ImportResult {
  const opened = openInput(file);
  const connection = openFile(path);
  try {
    const input = runToEnd(unpack(opened));
    const steps = importSteps(connection, input, options);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      report({ ...step.value, totalBytes: input.size });
    }
  } finally {
    opened.close();
    connection.close();
  }
}

function summary(result: ImportResult): string {
  const rows = counted(result.rows, "row");
  if ("statements" in result) return `Ran ${counted(result.statements, "statement")}, which changed ${rows}.`;
  const { table, created, columns, ignored, updated = 0, path, firstLine = 1, encoding } = result;
  const definitions = columns.map(({ name, type }) => `${name} ${type}`.trim()).join(", ");
  return [
    `Imported ${rows} into ${created ? `the new table ${table} (${definitions})` : table}.`,
    ...(ignored > 0 ? [`Ignored ${counted(ignored, "row")}.`] : []),
    ...(updated > 0 ? [`Of those, ${updated.toLocaleString("en")} updated a row that was there.`] : []),
    ...(path === undefined || path === "." ? [] : [`The rows were under ${path}.`]),
    ...(firstLine > 1 ? [`The table starts at line ${firstLine}.`] : []),
    ...(encoding === "utf-8" ? [] : [`The file is in ${encoding}.`]),
  ].join(" ");
}

function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
