import { SqlError } from "../errors.ts";

export const FILE_HEADER_SIZE = 100;
export const DEFAULT_PAGE_SIZE = 4096;

const MAGIC = "SQLite format 3\0";
const PAGE_SIZE_AT = 16;
const WRITE_VERSION_AT = 18;
const READ_VERSION_AT = 19;
const RESERVED_BYTES_AT = 20;
const PAYLOAD_FRACTIONS_AT = 21;
const PAYLOAD_FRACTIONS = [64, 32, 32];
const MIN_USABLE_SIZE = 480;
const JOURNAL_FORMAT = 1;
const WAL_FORMAT = 2;
const NEWEST_SCHEMA_FORMAT = 4;
const SQLITE_VERSION_NUMBER = 3_053_004;
const EMPTY_TABLE_LEAF = 13;
const LOCK_BYTE = 2 ** 30;

export const UTF8 = 1;
export const UTF16_BIG_ENDIAN = 3;

/** Where each 32-bit field of the header starts. */
const FIELD_OFFSETS = {
  changeCounter: 24,
  pageCount: 28,
  freelistTrunk: 32,
  freelistCount: 36,
  schemaCookie: 40,
  schemaFormat: 44,
  defaultCacheSize: 48,
  largestRoot: 52,
  textEncoding: 56,
  userVersion: 60,
  incrementalVacuum: 64,
  applicationId: 68,
  versionValidFor: 92,
  sqliteVersion: 96,
} as const;

export type HeaderField = keyof typeof FIELD_OFFSETS;

/** Signed, as the PRAGMAs report it. */
export function readField(header: Uint8Array, field: HeaderField): number {
  const at = FIELD_OFFSETS[field];
  return (header[at] << 24) | (header[at + 1] << 16) | (header[at + 2] << 8) | header[at + 3];
}

export function writeField(header: Uint8Array, field: HeaderField, value: number): void {
  const at = FIELD_OFFSETS[field];
  header[at] = value >> 24;
  header[at + 1] = value >> 16;
  header[at + 2] = value >> 8;
  header[at + 3] = value;
}

export function isPageSize(size: number): boolean {
  return size >= 512 && size <= 65536 && (size & (size - 1)) === 0;
}

/** The page size that a header states. Throws `SQLITE_NOTADB` unless that and the magic text are right. */
export function statedPageSize(header: Uint8Array): number {
  // 65536 is stored as 1.
  const size = (header[PAGE_SIZE_AT] << 8) | (header[PAGE_SIZE_AT + 1] << 16);
  let sound = isPageSize(size);
  for (let i = 0; i < MAGIC.length; i++) sound &&= header[i] === MAGIC.charCodeAt(i);
  if (!sound) throw notADatabase();
  return size;
}

/** Like `statedPageSize`, and throws too if the header is of a kind that SQLite would not read. */
export function readPageSize(header: Uint8Array): number {
  const size = statedPageSize(header);
  let sound = header.length >= FILE_HEADER_SIZE && header[READ_VERSION_AT] <= WAL_FORMAT;
  sound &&= size - reservedBytes(header) >= MIN_USABLE_SIZE;
  for (let i = 0; i < PAYLOAD_FRACTIONS.length; i++)
    sound &&= header[PAYLOAD_FRACTIONS_AT + i] === PAYLOAD_FRACTIONS[i];
  if (!sound) throw notADatabase();
  return size;
}

function notADatabase(): SqlError {
  return new SqlError("file is not a database", "SQLITE_NOTADB");
}

/** The bytes at the end of each page that belong to an extension, such as a checksum. */
export function reservedBytes(header: Uint8Array): number {
  return header[RESERVED_BYTES_AT];
}

/** The page count in the header, unless a writer that does not keep it has touched the file since. */
export function statedPageCount(header: Uint8Array): number | undefined {
  const count = readField(header, "pageCount") >>> 0;
  return count > 0 && readField(header, "changeCounter") === readField(header, "versionValidFor") ? count : undefined;
}

export function allowsWrites(header: Uint8Array): boolean {
  return header[WRITE_VERSION_AT] <= WAL_FORMAT;
}

export function isInWalMode(header: Uint8Array): boolean {
  return header[READ_VERSION_AT] === WAL_FORMAT;
}

/** The page on which operating systems lock the file. It never holds data. */
export function lockBytePage(pageSize: number): number {
  return LOCK_BYTE / pageSize + 1;
}

/** Page 1 of a database with nothing in it. */
export function blankFirstPage(pageSize: number): Uint8Array {
  const page = new Uint8Array(pageSize);
  for (let i = 0; i < MAGIC.length; i++) page[i] = MAGIC.charCodeAt(i);
  page[PAGE_SIZE_AT] = pageSize >> 8;
  page[PAGE_SIZE_AT + 1] = pageSize >> 16;
  page.set(PAYLOAD_FRACTIONS, PAYLOAD_FRACTIONS_AT);
  stampHeader(page, 1, 0);
  page[FILE_HEADER_SIZE] = EMPTY_TABLE_LEAF;
  page[FILE_HEADER_SIZE + 5] = pageSize >> 8;
  return page;
}

/** Makes the header describe a whole file of `pageCount` pages that needs no write-ahead log beside it. */
export function stampHeader(header: Uint8Array, pageCount: number, changeCounter: number): void {
  if (allowsWrites(header)) header[WRITE_VERSION_AT] = JOURNAL_FORMAT;
  header[READ_VERSION_AT] = JOURNAL_FORMAT;
  writeField(header, "changeCounter", changeCounter);
  writeField(header, "versionValidFor", changeCounter);
  writeField(header, "pageCount", pageCount);
  writeField(header, "sqliteVersion", SQLITE_VERSION_NUMBER);
  // SQLite leaves these two at zero until the first table is made.
  if (readField(header, "schemaFormat") === 0) writeField(header, "schemaFormat", NEWEST_SCHEMA_FORMAT);
  if (readField(header, "textEncoding") === 0) writeField(header, "textEncoding", UTF8);
}
