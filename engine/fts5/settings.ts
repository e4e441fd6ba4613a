import { SqlError } from "../errors.ts";
import { lowerAscii } from "../values/ascii-case.ts";
import { applyNumericAffinity, toInteger, toText } from "../values/convert.ts";
import { isInteger, type Value } from "../values/value.ts";
import type { VirtualHost } from "../virtual/module.ts";
import { MAX_SEGMENTS } from "./index/structure.ts";
import { BAREWORD } from "./options.ts";

/** The format's version, which becomes `ERASED_VERSION` once `secure-delete` has cut an entry out of a leaf. */
export const VERSION = 4;
export const ERASED_VERSION = 5;

/** A function for the `rank` column. */
export interface RankCall {
  readonly name: string;
  /** SQL literals, with commas between them. */
  readonly args: string;
  readonly count: number;
}

/** What `%_config` holds. */
export class Settings {
  pgsz = 4050;
  automerge = 4;
  usermerge = 4;
  crisismerge = 16;
  deletemerge = 10;
  /** How many bytes of entries may wait in memory, if the table says. */
  hashsize = Infinity;
  secureDelete = false;
  rank: RankCall = BM25;
  version = 0;

  /** False if there is no such setting, or the value does not suit it. */
  set(key: string, value: Value): boolean {
    const name = lowerAscii(key);
    if (name === "rank") {
      const call = value === null ? undefined : parseRankCall(toText(value));
      this.rank = call ?? this.rank;
      return call !== undefined;
    }
    const numeric = applyNumericAffinity(value);
    return isInteger(numeric) && this.setNumber(name, toInt32(numeric));
  }

  private setNumber(name: string, value: number): boolean {
    if (name === "deletemerge") this.deletemerge = value < 0 ? 10 : value > 100 ? 0 : value;
    else if (value < 0) return false;
    else if (name === "pgsz" && value >= 32 && value <= 65536) this.pgsz = value;
    else if (name === "automerge" && value <= 64) this.automerge = value === 1 ? 4 : value;
    else if (name === "usermerge" && value >= 2 && value <= 16) this.usermerge = value;
    else if (name === "crisismerge") this.crisismerge = value <= 1 ? 16 : Math.min(value, MAX_SEGMENTS - 1);
    else if (name === "hashsize" && value > 0) this.hashsize = value;
    else if (name === "secure-delete") this.secureDelete = value > 0;
    else return name === "insttoken";
    return true;
  }
}

const BM25: RankCall = { name: "bm25", args: "", count: 0 };
const LITERAL = "null|x'(?:[0-9a-f]{2})*'|'(?:[^']|'')*'|[+-]\\d*(?:\\.\\d+)?|\\d*\\.\\d+|\\d+";
const LITERALS = new RegExp(LITERAL, "gi");
const RANK_CALL = new RegExp(`^ *(${BAREWORD}) *\\( *((?:${LITERAL}) *(?:, *(?:${LITERAL}) *)*)?\\)`, "i");

export function parseRankCall(text: string): RankCall | undefined {
  const [, name, args = ""] = RANK_CALL.exec(text) ?? [];
  return name === undefined ? undefined : { name, args, count: args.match(LITERALS)?.length ?? 0 };
}

/** The low 32 bits, which are all that SQLite reads of a setting or of a column's number. */
export function toInt32(value: Value): number {
  const whole = toInteger(value);
  return typeof whole === "number" ? whole | 0 : Number(BigInt.asIntN(32, whole));
}

/** It passes over a value that makes no sense, but refuses a version that it does not know. */
export function readSettings(host: VirtualHost): Settings {
  const settings = new Settings();
  const cursor = host.entries("config");
  for (let more = cursor.first(); more; more = cursor.next()) {
    host.statement.step();
    const key = toText(cursor.column(0) ?? "");
    if (key === "version") settings.version = toInt32(cursor.column(1) ?? null);
    else settings.set(key, cursor.column(1) ?? null);
  }
  if (settings.version !== VERSION && settings.version !== ERASED_VERSION) {
    const expected = `expected ${VERSION} or ${ERASED_VERSION}`;
    throw new SqlError(`invalid fts5 file format (found ${settings.version}, ${expected}) - run 'rebuild'`);
  }
  return settings;
}

export function writeSetting(host: VirtualHost, key: string, value: Value): void {
  host.entries("config").insert([key, value]);
}
