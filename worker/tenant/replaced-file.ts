// Keeps a restore, an upload or a fork of an old version from opening what was guarded.
import type { NameHistory } from "../../engine/access/name-changes.ts";
import { rulesAfter } from "../../engine/access/replacement.ts";
import type { Rules } from "../../engine/access/rules.ts";
import { connectionOf } from "../../engine/api/database.ts";
import { SqlError } from "../../engine/errors.ts";
import type { ConnectionOptions, Database } from "../../engine/index.ts";
import { type CompileContext, MAIN } from "../../engine/resolve/context.ts";
import type { PageStore } from "../../engine/store/page-store.ts";
import type { TenantAccess } from "../access/tenant-access.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import { readOnlyStore } from "../storage/read-only-store.ts";

export interface FileOwner {
  readonly access: TenantAccess;
  readonly store: DurablePageStore;
  currentContext(): CompileContext;
  openFile(store: PageStore, options: ConnectionOptions): Database;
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
    const { relations } = context.databases[MAIN].schema;
    const vacated = [...(present?.databases[MAIN].schema.relations.keys() ?? [])].filter((key) => !relations.has(key));
    const replacement = { before: { context: present, rules }, after: { context, rules }, history, isOfUnknownAge };
    return { rules: rules.size === 0 ? rules : rulesAfter(replacement), vacated, undone };
  });
}

function withContextOf(tenant: FileOwner, file: ComingFile, work: (context?: CompileContext) => Review): Review {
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
  const database = tenant.openFile(file, { readonly: true });
  try {
    return work(unlessDamaged(() => connectionOf(database).environment()));
  } finally {
    database.close();
  }
}

function unlessDamaged(load: () => CompileContext): CompileContext | undefined {
  try {
    return load();
  } catch (error) {
    if (error instanceof SqlError && /^SQLITE_(CORRUPT|NOTADB)/.test(error.code)) return undefined;
    throw error;
  }
}
