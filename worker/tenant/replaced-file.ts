// Keeps a restore, an upload or a fork of an old version from opening what was guarded.

import { SqlError } from "../../engine/errors.ts";
import type { Connection, ConnectionSetup } from "../../engine/host.ts";
import type { ConnectionOptions } from "../../engine/index.ts";
import {
  type NameHistory,
  type RuleContext,
  type Rules,
  ruleContextOf,
  rulesAfter,
  schemaIn,
} from "../../engine/rules.ts";
import type { PageStore } from "../../engine/storage.ts";
import type { TenantAccess } from "../access/tenant-access.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import { readOnlyStore } from "../storage/read-only-store.ts";

export interface FileOwner {
  readonly access: TenantAccess;
  readonly store: DurablePageStore;
  currentContext(): RuleContext;
  openFile(store: PageStore, setup: ConnectionSetup, options: ConnectionOptions): Connection;
}

/** The file that is to take the present one's place: a retained version, or an upload. */
export type ComingFile = number | PageStore;

/** Runs `commit`, which puts the file in place, and in the same commit closes what that would open. */
export function commitGuarded(tenant: FileOwner, file: ComingFile, commit: () => void): void {
  const { rules, vacated, undone } = review(tenant, file);
  tenant.access.rules.commit({ rules, names: { renamed: [], vacated, given: [] } }, commit, undone);
}

/** The rules that a retained version would have if it were restored now. */
export function rulesAt(tenant: FileOwner, version: number): Rules {
  return review(tenant, version).rules;
}

interface Review {
  readonly rules: Rules;
  readonly vacated: readonly string[];
  readonly undone: NameHistory | undefined;
}

function review(tenant: FileOwner, file: ComingFile): Review {
  const { rules, journal } = tenant.access.rules;
  const isOfUnknownAge = typeof file !== "number";
  const history = journal.since(isOfUnknownAge ? undefined : file);
  const undone = isOfUnknownAge ? undefined : history;
  // A restore is also the way out of a damaged file.
  const present = unlessDamaged(() => tenant.currentContext());
  return withContextOf(tenant, file, (context) => {
    // No caller can read a table of a file whose schema does not load.
    if (context === undefined) return { rules, vacated: [], undone };
    const { relations } = schemaIn(context);
    const vacated = [...(present ? schemaIn(present).relations.keys() : [])].filter((key) => !relations.has(key));
    const replacement = { before: { context: present, rules }, after: { context, rules }, history, isOfUnknownAge };
    const hasRules = rules.size > 0 || [present, context].some((each) => each && schemaIn(each).ownObjects.length > 0);
    return { rules: hasRules ? rulesAfter(replacement) : rules, vacated, undone };
  });
}

function withContextOf(tenant: FileOwner, file: ComingFile, work: (context?: RuleContext) => Review): Review {
  if (typeof file === "number") {
    const { store } = tenant;
    const state = store.pinVersion(file);
    try {
      const read = (page: number): Uint8Array => store.read(page, file);
      return withContextOf(
        tenant,
        readOnlyStore(state, read, () => store.openScratch()),
        work,
      );
    } finally {
      store.unpin(file);
    }
  }
  const connection = tenant.openFile(file, { rights: "all" }, { readonly: true });
  try {
    return work(unlessDamaged(() => ruleContextOf(connection)));
  } finally {
    connection.close();
  }
}

function unlessDamaged(load: () => RuleContext): RuleContext | undefined {
  try {
    return load();
  } catch (error) {
    if (error instanceof SqlError && /^SQLITE_(CORRUPT|NOTADB)/.test(error.code)) return undefined;
    throw error;
  }
}
