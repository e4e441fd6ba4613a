import { corrupt } from "../../engine/errors.ts";
import type { StoreState } from "../../engine/storage.ts";
import { checksum } from "./checksum.ts";

export interface CommitInfo extends StoreState {
  /** Milliseconds since 1970. It never falls from one version to the next. */
  readonly time: number;
  /** Covers the commit's changes and the checksum before it, so it identifies the whole line of commits. */
  readonly checksum: number;
  /** Which set of extents holds this version. Each upload starts a new one. */
  readonly file: number;
}

/** The body is a `Patch`. */
export const PATCH_COMMIT = 0;
/** The body is the sum of the new rows' checksums, a count of undo parts, their checksums, and the replaced extents. */
export const EXTENT_COMMIT = 1;
/** The body is the sum of the checksums of a new file's extents. */
export const FILE_COMMIT = 2;
export type CommitKind = typeof PATCH_COMMIT | typeof EXTENT_COMMIT | typeof FILE_COMMIT;

export interface CommitRecord {
  readonly info: CommitInfo;
  readonly kind: CommitKind;
  readonly body: Int32Array;
  /** The record as it is stored: header, then body. */
  readonly words: Int32Array;
}

const CHECKSUM = 0;
const LENGTH = 1;
const PREVIOUS_CHECKSUM = 2;
const KIND = 3;
const VERSION = 4;
const TIME = 6;
const FILE = 8;
const PAGE_SIZE = 9;
const PAGE_COUNT = 10;
export const RECORD_HEADER = 11;

const WORD_RANGE = 2 ** 32;

/** Fills in the header of `words`, whose body is in place from `RECORD_HEADER` on. */
export function sealRecord(
  words: Int32Array,
  kind: CommitKind,
  info: Omit<CommitInfo, "checksum">,
  previousChecksum: number,
): CommitRecord {
  words[LENGTH] = words.length;
  words[PREVIOUS_CHECKSUM] = previousChecksum;
  words[KIND] = kind;
  writeWide(words, VERSION, info.version);
  writeWide(words, TIME, info.time);
  words[FILE] = info.file;
  words[PAGE_SIZE] = info.pageSize;
  words[PAGE_COUNT] = info.pageCount;
  words[CHECKSUM] = checksum(words.subarray(LENGTH), 0);
  return decode(words);
}

export function withHeader(body: readonly number[]): Int32Array {
  const words = new Int32Array(RECORD_HEADER + body.length);
  words.set(body, RECORD_HEADER);
  return words;
}

export interface ExtentCommitBody {
  readonly undoChecksums: Int32Array;
  readonly replaced: Int32Array;
}

export function extentCommitBody({ body }: CommitRecord): ExtentCommitBody {
  const end = 2 + body[1];
  return { undoChecksums: body.subarray(2, end), replaced: body.subarray(end) };
}

/** Checks and decodes records that lie end to end. */
export function readRecords(stored: Int32Array): CommitRecord[] {
  const records: CommitRecord[] = [];
  for (let at = 0; at < stored.length; ) {
    const length = stored[at + LENGTH];
    if (!(length >= RECORD_HEADER && at + length <= stored.length)) throw corrupt("a log record is cut off");
    const words = stored.subarray(at, at + length);
    if (checksum(words.subarray(LENGTH), 0) !== words[CHECKSUM]) throw corrupt("a log record fails its checksum");
    records.push(decode(words));
    at += length;
  }
  return records;
}

export function requireFollows(record: CommitRecord, previous: CommitInfo): void {
  if (record.info.version !== previous.version + 1 || record.words[PREVIOUS_CHECKSUM] >>> 0 !== previous.checksum) {
    throw missingRecord(previous.version + 1);
  }
}

export function missingRecord(version: number): Error {
  return corrupt(`the log record of version ${version} is missing`);
}

function decode(words: Int32Array): CommitRecord {
  const info: CommitInfo = {
    version: readWide(words, VERSION),
    pageSize: words[PAGE_SIZE],
    pageCount: words[PAGE_COUNT],
    time: readWide(words, TIME),
    checksum: words[CHECKSUM] >>> 0,
    file: words[FILE],
  };
  return { info, kind: words[KIND] as CommitKind, body: words.subarray(RECORD_HEADER), words };
}

function writeWide(words: Int32Array, at: number, value: number): void {
  words[at] = value % WORD_RANGE;
  words[at + 1] = Math.floor(value / WORD_RANGE);
}

function readWide(words: Int32Array, at: number): number {
  return (words[at] >>> 0) + words[at + 1] * WORD_RANGE;
}
