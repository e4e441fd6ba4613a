import type { Pager } from "../../pager/pager.ts";
import { MAIN } from "../../resolve/context.ts";
import { type HeaderField, isPageSize } from "../../store/file-header.ts";
import { parseInt32 } from "../../syntax/pragma-value.ts";
import { DEFAULT_CACHE_SIZE, databaseOf, PER_DATABASE, type Pragma, type PragmaCall, setting } from "./definition.ts";

const MAX_PAGE_COUNT = 0xfffffffe;

/** The PRAGMAs that describe a file, or set a field of its header. */
export const FILE_PRAGMAS: readonly Pragma[] = [
  headerField("application_id", "applicationId"),
  headerField("user_version", "userVersion"),
  { ...headerField("schema_version", "schemaCookie"), write: setSchemaVersion },
  setting("freelist_count", (call) => pagerOf(call).header("freelistCount"), undefined),
  setting("page_count", (call) => pagerOf(call).pageCount, undefined, PER_DATABASE),
  setting("page_size", (call) => databaseOf(call).whileReading((pager) => pager.pageSize), setPageSize, PER_DATABASE),
  setting("max_page_count", maxPageCount, setMaxPageCount, { ...PER_DATABASE, echoes: true }),
  setting("data_version", dataVersion, undefined),
  // Pages never move by themselves here: a file that has the mode loses it at its first write.
  setting("auto_vacuum", autoVacuum, () => undefined, PER_DATABASE),
  setting(
    "default_cache_size",
    (call) => pagerOf(call).header("defaultCacheSize") || DEFAULT_CACHE_SIZE,
    (call, value) => writeField(call, "defaultCacheSize", Math.abs(parseInt32(value))),
    { ...PER_DATABASE, columns: ["cache_size"], stored: true },
  ),
];

function pagerOf({ execution, schema }: PragmaCall): Pager {
  return execution.pager(schema ?? MAIN);
}

function headerField(name: string, field: HeaderField): Pragma {
  return setting(
    name,
    (call) => pagerOf(call).header(field),
    (call, value) => writeField(call, field, parseInt32(value)),
    { stored: true },
  );
}

function writeField({ execution, schema }: PragmaCall, field: HeaderField, value: number): void {
  execution.atomically(() => execution.writablePager(schema ?? MAIN).setHeader(field, value));
}

/** This is how an application says that it has edited `sqlite_schema` by hand. */
function setSchemaVersion(call: PragmaCall, value: string): void {
  call.execution.atomically(() => {
    writeField(call, "schemaCookie", parseInt32(value));
    call.connection.transaction.schemaChanged(databaseOf(call));
  });
}

/** It holds at once for a file that is still empty, and otherwise from the next VACUUM. */
function setPageSize(call: PragmaCall, value: string): void {
  const size = parseInt32(value);
  if (!isPageSize(size)) return;
  const database = databaseOf(call);
  database.wantedPageSize = size;
  if (!database.pager.writing) database.pager.nextPageSize = size;
}

function maxPageCount(call: PragmaCall): number {
  const pager = pagerOf(call);
  return Math.max(pager.maxPageCount, pager.pageCount);
}

function setMaxPageCount(call: PragmaCall, value: string): void {
  const pager = pagerOf(call);
  const count = Number(value);
  if (Number.isInteger(count) && count > 0)
    pager.maxPageCount = Math.min(Math.max(count, pager.pageCount), MAX_PAGE_COUNT);
}

function dataVersion(call: PragmaCall): number {
  const database = databaseOf(call);
  database.beginRead();
  return database.dataVersion;
}

function autoVacuum(call: PragmaCall): number {
  const pager = pagerOf(call);
  if (pager.header("largestRoot") === 0) return 0;
  return pager.header("incrementalVacuum") === 0 ? 1 : 2;
}
