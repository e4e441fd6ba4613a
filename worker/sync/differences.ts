// How what a device holds may differ from what it is to hold, as far as that can be told without reading its rows.
import type { Connection } from "../../engine/host.ts";
import { policyFilter, type RowFilter } from "../../engine/rules.ts";
import { findTable } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { sameValue } from "../../formats/sync/table-rows.ts";
import { type CallerView, DIGEST_LENGTH, followsEveryCommit, type ViewedTable } from "./caller-view.ts";
import type { ChangedKeys, ChangeLog, TableChange } from "./change-log.ts";
import type { Standpoint } from "./cursor.ts";
import type { DeviceView } from "./device-view.ts";
import { Interests } from "./interests.ts";
import { subsetIn } from "./visible-rows.ts";

/** What a pull does about one table. It always sends the rows that have changed. */
export type Treatment = "changed rows" | "compare views" | "reload";

const DIGESTS = new RegExp(`.{${DIGEST_LENGTH}}`, "g");

/** The commits between two versions, as they concern one caller. */
export interface History {
  readonly changed: ChangedKeys;
  /** The folded names of the tables that any of them changed. */
  readonly touched: ReadonlySet<string>;
  /** The policies whose verdict on an unchanged row may have changed. */
  readonly shaken: ReadonlySet<RowFilter>;
}

/** `connect` opens the later version as the caller sees it. Undefined if the log cannot tell. */
export function historyBetween(
  log: ChangeLog,
  view: CallerView,
  [from, to]: readonly [number, number],
  connect: () => Connection,
): History | undefined {
  const interests = new Interests(connect);
  const touched = new Set<string>();
  const shaken = new Set<RowFilter>();
  const there = new Map<RowFilter, RowFilter | undefined>();
  // An old version has a schema of its own, in which the policy must be looked at again.
  const filterThere = ({ key, table, policy }: ViewedTable): RowFilter | undefined => {
    if (policy && !there.has(policy)) {
      const own = findTable(connect().schema(), key);
      there.set(policy, own === table ? policy : own && policyFilter(connect(), own));
    }
    return policy && there.get(policy);
  };
  const matters = ([table, , footprint]: TableChange): boolean => {
    touched.add(table);
    for (const reader of view.readersOf(table)) {
      if (shaken.has(reader.policy as RowFilter)) continue;
      const inputs = filterThere(reader)?.inputs.filter((input) => foldName(input.table.name) === table);
      if (inputs?.some((input) => interests.changesVerdicts(input, footprint)) ?? true)
        shaken.add(reader.policy as RowFilter);
    }
    const viewed = view.table(table);
    const filter = viewed && footprint && filterThere(viewed);
    return filter ? interests.touches(filter.reach, footprint) : viewed !== undefined;
  };
  const changed = log.between(from, to, matters);
  if (from !== to) for (const policy of view.policies) if (followsEveryCommit(policy)) shaken.add(policy);
  return changed && { changed, touched, shaken };
}

/** For each table of the view, in order. */
export function treatments(device: DeviceView, held: Standpoint, { changed, touched, shaken }: History): Treatment[] {
  const now = device.standpoint;
  const digests = held.tables === now.tables ? undefined : new Set(held.tables.match(DIGESTS));
  // A cursor is no credential. Comparing views under its claims would tell one user the keys of another's rows.
  const isSameUser = held.subject !== undefined && held.subject === now.subject;
  return device.view.tables.map((viewed): Treatment => {
    if (digests?.has(viewed.digest) === false || changed.isWhole(viewed.key)) return "reload";
    const subset = device.subsetFilter(viewed);
    const filters = [viewed.policy, subset].filter((filter) => filter !== undefined);
    const hasNewSubset = JSON.stringify(subsetIn(held, viewed)) !== JSON.stringify(subsetIn(now, viewed));
    // A new subset may read claims that the cursor had no need to record.
    const hasNewClaims = filters.some(
      (filter) => !(filter === subset && hasNewSubset) && readsOtherClaims(filter, held, now),
    );
    const mayHaveNewClaims = hasNewClaims || (hasNewSubset && held.token !== now.token);
    if (filters.some(({ isErratic }) => isErratic) || (mayHaveNewClaims && !isSameUser)) return "reload";
    const subsetIsShaken =
      subset !== undefined &&
      held.version !== now.version &&
      (followsEveryCommit(subset) || subset.inputs.some(({ table }) => touched.has(foldName(table.name))));
    const hasNewTime = held.time !== now.time && filters.some(({ readsClock }) => readsClock);
    const isShaken = subsetIsShaken || (viewed.policy !== undefined && shaken.has(viewed.policy));
    return hasNewSubset || hasNewClaims || hasNewTime || isShaken ? "compare views" : "changed rows";
  });
}

function readsOtherClaims({ claims, readsAnyClaim }: RowFilter, held: Standpoint, now: Standpoint): boolean {
  const [before, after] = [new Map(held.claims), new Map(now.claims)];
  const names = readsAnyClaim ? [...before.keys(), ...after.keys()] : [...claims];
  return names.some((name) => !sameValue(before.get(name) ?? null, after.get(name) ?? null));
}
