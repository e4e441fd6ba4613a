// What one device is to hold: its caller's view, under that caller's claims, cut down to the device's subsets.
import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import { conditionFilter, type RowFilter } from "../../engine/rules.ts";
import { foldName } from "../../engine/sql-text.ts";
import { FormatError } from "../../formats/format-error.ts";
import type { ReplicaSchema, Subset, Subsets } from "../../formats/sync/messages.ts";
import { decodeValue, encodeValue } from "../../formats/sync/values.ts";
import type { Caller } from "../access/caller.ts";
import { claimValue } from "../access/claims.ts";
import { HttpError } from "../http/errors.ts";
import { type CallerView, shortDigest, type ViewedTable } from "./caller-view.ts";
import type { ClaimList, HeldSubset, Standpoint } from "./cursor.ts";

/** These differ in each renewal of a token. A device is not sent them. */
const PASSING_CLAIMS: ReadonlySet<string> = new Set(["exp", "iat", "nbf", "jti"]);

const tokenDigests: WeakMap<Caller, string> = new WeakMap();

/** Equal for a token and its renewal. */
export function tokenDigest(caller: Caller): string {
  const digest = tokenDigests.get(caller) ?? shortDigest([caller.level, caller.grants, lastingClaims(caller)]);
  tokenDigests.set(caller, digest);
  return digest;
}

export function lastingClaims(caller: Caller): ClaimList {
  return claimList(
    caller,
    Object.keys(caller.claims).filter((name) => !PASSING_CLAIMS.has(name)),
  );
}

function claimList({ claims }: Caller, names: Iterable<string>): ClaimList {
  return [...new Set(names)].sort().map((name) => [name, encodeValue(claimValue(claims, name))]);
}

export class DeviceView {
  readonly view: CallerView;
  /** Where the device will stand once it has pulled all that there is now. */
  readonly standpoint: Standpoint;
  /** Why it goes on without some of its subsets. */
  readonly subsetFaults: string[] = [];
  readonly #caller: Caller;
  readonly #subsets: Map<string, RowFilter> = new Map();
  readonly #checksForeignKeys: boolean;
  /** A device that moves on from protocol 1 must be sent the schema again, with its searches. */
  readonly #hasSearches: boolean;

  constructor(
    connection: Connection,
    view: CallerView,
    caller: Caller,
    { version, time }: { readonly version: number; readonly time: number },
    { subsets = {}, protocol }: { readonly subsets?: Subsets | undefined; readonly protocol: number },
    before: readonly HeldSubset[],
  ) {
    this.view = view;
    this.#caller = caller;
    this.#hasSearches = protocol > 1 && view.searches.length > 0;
    const kept = Object.entries(subsets).map(([name, subset]) => this.#addSubset(connection, name, subset, before));
    const filters = [...view.policies, ...this.#subsets.values()];
    const readsAny = filters.some(({ readsAnyClaim }) => readsAnyClaim);
    this.#checksForeignKeys = [...view.parents].every((key) => view.table(key)?.hasAllColumns && !this.isPartial(key));
    this.standpoint = {
      version,
      tables: view.tableDigests,
      schema: `${view.schemaDigest}${Number(this.#checksForeignKeys) + 2 * Number(this.#hasSearches)}`,
      token: tokenDigest(caller),
      subject: caller.subject,
      claims: claimList(caller, readsAny ? Object.keys(caller.claims) : filters.flatMap(({ claims }) => [...claims])),
      time: filters.some(({ readsClock }) => readsClock) ? time : undefined,
      subsets: kept,
    };
  }

  get schema(): ReplicaSchema {
    const { objects, searches, tables, ids } = this.view;
    return {
      objects,
      ...(this.#hasSearches && { searches }),
      tables: tables.map(({ shape }) => shape),
      newestId: ids.newestId,
      checksForeignKeys: this.#checksForeignKeys,
      claims: lastingClaims(this.#caller),
    };
  }

  /** Whether the table with this folded name has rows that the device may lack. */
  isPartial(key: string): boolean {
    return this.view.table(key)?.policy !== undefined || this.#subsets.has(key);
  }

  subsetFilter({ key }: ViewedTable): RowFilter | undefined {
    return this.#subsets.get(key);
  }

  #addSubset(
    connection: Connection,
    name: string,
    { where, params = [] }: Subset,
    before: readonly HeldSubset[],
  ): HeldSubset {
    const key = foldName(name);
    const viewed = this.view.table(key);
    // An app in the field cannot know of a migration, and must go on syncing, not least to lose the rows that it may no
    // longer see. A table that has gone from the view may be this one under its old name.
    const goOnWithout = (reason: string): HeldSubset => {
      const isEstablished = ({ table }: HeldSubset): boolean =>
        table === key || (viewed !== undefined && this.view.table(table) === undefined);
      if (!before.some(isEstablished)) throw badSubset(name, reason);
      this.subsetFaults.push(`The subset of "${name}" cannot be used: ${reason}. The replica goes on without it.`);
      return { table: key, sql: "", values: [], fingerprint: "" };
    };
    if (viewed === undefined) return goOnWithout("the token has no table of that name");
    if (this.#subsets.has(key)) throw badSubset(name, "the table has two subsets");
    try {
      const { sql, filter } = conditionFilter(connection, viewed.table, where, params.map(decodeValue));
      this.#subsets.set(key, filter);
      return { table: key, sql, values: params, fingerprint: shortDigest(filter.fingerprint) };
    } catch (error) {
      if (error instanceof SqlError || error instanceof FormatError) return goOnWithout(error.message);
      throw error;
    }
  }
}

function badSubset(table: string, reason: string): HttpError {
  return new HttpError(400, "bad_subset", `The subset of "${table}" cannot be used: ${reason}.`, {
    hint: "Correct it with `replica.setSubsets`. The device's rows and queue are as they were.",
  });
}
