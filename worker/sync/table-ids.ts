import type { Moves } from "../../engine/capture/moves.ts";
import { tablesOf } from "../../engine/schema/lookup.ts";
import type { Schema } from "../../engine/schema/objects.ts";
import { foldName } from "../../engine/syntax/quote.ts";
import { sha256 } from "../../engine/values/sha256.ts";
import { layoutOf } from "../../formats/sync/layout.ts";
import type { Named, TableShape } from "../../formats/sync/messages.ts";
import type { Records } from "../storage/records.ts";

/** The ids of one schema's tables and columns. */
export interface TableIds {
  /** Of the schema. */
  readonly digest: string;
  readonly newestId: number;
  readonly tables: readonly TableShape[];
}

const CURRENT_RECORD = "sync/ids";
/** Followed by a digest. A restore that brings back a schema finds its ids here, and so undoes its renames. */
const PAST_PREFIX = "sync/ids/";
/** Ids start from the clock, so that those of a database are newer than those of a deleted one of its name. */
const IDS_PER_MILLISECOND = 1000;

const digests: WeakMap<Schema, string> = new WeakMap();

/** The stored ids. If the file has been replaced since, they are first brought in line with its schema. */
export function idsFor(records: Records, schema: Schema): TableIds {
  const digest = digestOf(schema);
  const none: TableIds = { digest: "", newestId: Date.now() * IDS_PER_MILLISECOND, tables: [] };
  const stored = read(records, CURRENT_RECORD) ?? none;
  if (stored.digest === digest) return stored;
  const past = read(records, PAST_PREFIX + digest);
  const ids = past ? { ...past, newestId: stored.newestId } : idsAfter(stored, schema, undefined);
  records.write(idRecords(ids));
  return ids;
}

export function idRecords(ids: TableIds): Map<string, string> {
  const text = JSON.stringify(ids);
  return new Map([CURRENT_RECORD, PAST_PREFIX + ids.digest].map((key) => [key, text]));
}

/** Without `moves`, tables and columns are known by their names. */
export function idsAfter(old: TableIds, schema: Schema, moves: Moves | undefined): TableIds {
  let { newestId } = old;
  const tables = tablesOf(schema).flatMap((table): TableShape[] => {
    const layout = layoutOf(table);
    if (layout === undefined) return [];
    const move = moves?.get(foldName(table.name));
    const origin = named(old.tables, moves ? move?.from : table.name);
    const taken = new Set<number>();
    const columns = layout.names.map((name): Named => {
      const inherited = named(origin?.columns ?? [], moves ? move?.columns.get(foldName(name)) : name)?.id;
      const id = inherited === undefined || taken.has(inherited) ? ++newestId : inherited;
      taken.add(id);
      return { id, name };
    });
    return [{ id: origin?.id ?? ++newestId, name: table.name, columns, key: layout.key }];
  });
  return { digest: digestOf(schema), newestId, tables };
}

function named<Item extends Named>(items: readonly Item[], name: string | undefined): Item | undefined {
  const key = name === undefined ? undefined : foldName(name);
  return items.find((item) => foldName(item.name) === key);
}

function digestOf(schema: Schema): string {
  let digest = digests.get(schema);
  if (digest === undefined) {
    const objects = [...schema.relations.values(), ...schema.indexes.values(), ...schema.triggers.values()];
    digest = sha256(JSON.stringify(objects.map(({ sql }) => sql ?? "").sort()));
    digests.set(schema, digest);
  }
  return digest;
}

function read(records: Records, key: string): TableIds | undefined {
  const text = records.get(key);
  return text === undefined ? undefined : JSON.parse(text);
}
