import { SqlError } from "../../errors.ts";
import { MAIN } from "../../resolve/context.ts";
import { MemoryStore } from "../../store/memory-store.ts";
import { ScratchStore } from "../../store/scratch-store.ts";
import { parseBoolean, parseInt32 } from "../../syntax/pragma-value.ts";
import type { Value } from "../../values/value.ts";
import {
  DEFAULT_CACHE_SIZE,
  databaseOf,
  PER_DATABASE,
  type Pragma,
  type PragmaCall,
  type SettingTraits,
  setting,
} from "./definition.ts";

const SYNCHRONOUS_FULL = 2;
const ROW_LIMIT_BITS = 0x7fffffff;
const ECHOES: SettingTraits = { echoes: true };
const ENCODINGS = /^utf-?(8|16(le|be)?)$/i;

/**
 * The PRAGMAs that tune SQLite's own machinery, which this engine does not have. One that would be a promise, such
 * as a level of durability, keeps giving the true answer whatever it is set to. A mere hint is remembered.
 */
export const TUNING_PRAGMAS: readonly Pragma[] = [
  setting("journal_mode", journalMode, ignore, { ...PER_DATABASE, ...ECHOES }),
  setting("synchronous", () => SYNCHRONOUS_FULL, setSynchronous, PER_DATABASE),
  setting("encoding", () => "UTF-8", setEncoding),
  fixed("locking_mode", "normal", { ...PER_DATABASE, ...ECHOES }),
  fixed("mmap_size", 0, { parameters: undefined, ...ECHOES }),
  fixed("secure_delete", 0, ECHOES),
  fixed("temp_store", 0),
  fixed("threads", 0, ECHOES),
  fixed("trusted_schema", 1),
  fixed("automatic_index", 1),
  fixed("reverse_unordered_selects", 0),
  fixed("full_column_names", 0),
  fixed("short_column_names", 1),
  fixed("hard_heap_limit", 0, ECHOES),
  hint("cache_size", DEFAULT_CACHE_SIZE, parseInt32, PER_DATABASE),
  hint("journal_size_limit", -1, parseSizeLimit, { ...PER_DATABASE, ...ECHOES }),
  hint("cache_spill", 1, parseFlag, PER_DATABASE),
  hint("analysis_limit", 0, parseRowLimit, ECHOES),
  hint("soft_heap_limit", 0, parseAmount, ECHOES),
  hint("wal_autocheckpoint", 1000, parseCount, { parameters: undefined, ...ECHOES }),
  hint("cell_size_check", 0, parseFlag),
  hint("checkpoint_fullfsync", 0, parseFlag),
  hint("empty_result_callbacks", 0, parseFlag),
  hint("fullfsync", 0, parseFlag),
  hint("read_uncommitted", 0, parseFlag),
  { name: "wal_checkpoint", columns: ["busy", "log", "checkpointed"], read: () => [[0, -1, -1]] },
  { name: "optimize", columns: ["optimize"], parameters: ["arg"], read: () => [] },
  { name: "incremental_vacuum", columns: [], read: () => [] },
  { name: "shrink_memory", columns: [], read: () => [] },
];

function fixed(name: string, value: Value, traits?: SettingTraits): Pragma {
  return setting(name, () => value, ignore, traits);
}

/** A value that does not parse changes nothing. */
function hint(
  name: string,
  initial: number,
  parse: (text: string) => number | undefined,
  traits: SettingTraits = {},
): Pragma {
  const holderOf = (call: PragmaCall): { remembered: Map<string, Value> | undefined } =>
    traits.parameters?.includes("schema") ? databaseOf(call) : call.connection.pragmas;
  return setting(
    name,
    (call) => holderOf(call).remembered?.get(name) ?? initial,
    (call, value) => {
      const holder = holderOf(call);
      const parsed = parse(value);
      if (parsed !== undefined) holder.remembered = (holder.remembered ?? new Map()).set(name, parsed);
    },
    traits,
  );
}

function ignore(): void {
  // The answer stays the true one.
}

function parseFlag(text: string): number {
  return Number(parseBoolean(text));
}

function parseCount(text: string): number {
  return Math.max(0, parseInt32(text));
}

/** A whole number that is not negative. */
function parseAmount(text: string): number | undefined {
  const amount = /^(0x[\da-f]+|\+?\d+)$/i.test(text) ? Number(text) : undefined;
  return Number.isSafeInteger(amount) ? amount : undefined;
}

function parseRowLimit(text: string): number | undefined {
  const amount = parseAmount(text);
  return amount && amount & ROW_LIMIT_BITS;
}

function parseSizeLimit(text: string): number {
  return text.startsWith("-") ? -1 : (parseAmount(text) ?? parseCount(text));
}

/** A durable store commits atomically by its own means, and its file is one that needs no write-ahead log. */
function journalMode(call: PragmaCall): string {
  const { store } = databaseOf(call).file.paged;
  return store instanceof MemoryStore || store instanceof ScratchStore ? "memory" : "delete";
}

function setSynchronous({ connection }: PragmaCall): void {
  if (connection.inTransaction) throw new SqlError("Safety level may not be changed inside a transaction");
}

/** SQLite looks at the value only while the file is empty. */
function setEncoding({ execution }: PragmaCall, value: string): void {
  if (!ENCODINGS.test(value) && execution.pager(MAIN).pageCount === 0)
    throw new SqlError(`unsupported encoding: ${value}`);
}
