// A rebuilt table inherits its rules by name, but its copy may have put a column's values under another name. Rules
// follow a plain rename. In any doubt a grant goes, with a warning, and a policy or a function must be stated again.

import { reachOf, wordsOf } from "../access/likeness.ts";
import { hasGrants } from "../access/privileges.ts";
import {
  covers,
  type ObjectRules,
  type Permit,
  rowsOfTable,
  type StoredPolicy,
  storedRulesOf,
} from "../access/stored-rules.ts";
import type { Connection } from "../connection/connection.ts";
import type { SchemaStatement } from "../connection/schema-host.ts";
import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import { findTable, tablesOf } from "../schema/lookup.ts";
import type { Schema, Table } from "../schema/objects.ts";
import { functionsOf } from "../schema/stored-functions.ts";
import { PUBLIC_ROLE } from "../syntax/parse-rules.ts";
import { foldName, quoteName, sameName } from "../syntax/quote.ts";
import { ColumnFates } from "./column-fates.ts";
import {
  type Lineage,
  lineageOf,
  type Predecessor,
  type RebuildDraft,
  type Suspect,
  withEntry,
  withLineage,
  withWarnings,
} from "./draft.ts";

function schemaOf({ databases }: CompileContext): Schema {
  return databases[MAIN].schema;
}

/** Comes before each change to the schema and before the commit. Handles each rebuilt table that has got its rows. */
export function followColumns(connection: Connection, given: RebuildDraft): RebuildDraft {
  let draft = given;
  for (const [key, old] of given.predecessors) {
    const heir = draft.vacancies.get(key)?.taken ? findTable(connection.schema(), key) : undefined;
    const lineage = heir && lineageOf(draft, MAIN, heir);
    if (heir === undefined || lineage?.flows === undefined) continue;
    draft = { ...draft, predecessors: withEntry(draft.predecessors, key, undefined) };
    draft = withLineage(draft, MAIN, key, { ...lineage, flows: undefined, stated: undefined });
    const fates = new ColumnFates(old, heir, lineage);
    if (!fates.isCopy) continue;
    const stated = lineage.stated ?? [];
    const suspects = [
      ...followPolicies(connection, old, heir, fates, stated),
      ...misledReaders(connection.schema(), old, heir, fates),
    ];
    draft = withWarnings(
      { ...draft, suspects: [...draft.suspects, ...suspects] },
      followGrants(connection, old, heir, fates, stated),
    );
  }
  return draft;
}

function followGrants(
  connection: Connection,
  old: Predecessor,
  { name }: Table,
  fates: ColumnFates,
  stated: readonly string[],
): string[] {
  const before = storedRulesOf(schemaOf(old.context)).tables.get(foldName(old.table.name))?.permits;
  const now = storedRulesOf(connection.schema()).tables.get(foldName(name))?.permits;
  if (before === undefined || now === undefined || stated.includes("own grants")) return [];
  const { permits, warnings } = fates.follow(before, name);
  const isIn = (list: readonly Permit[], permit: Permit): boolean => list.some((other) => covers(other, permit));
  const kept = now.filter((permit) => isIn(permits, permit) || !isIn(before, permit));
  // A REVOKE since the drop may have been meant for these.
  const added = stated.includes("revoke") ? [] : permits.filter((permit) => !isIn(now, permit));
  if (kept.length === now.length && added.length === 0) return warnings;
  for (const role of new Set(now.map(({ role }) => role))) {
    connection.exec(`REVOKE ALL ON main.${quoteName(name)} FROM ${role === PUBLIC_ROLE ? "PUBLIC" : quoteName(role)}`);
  }
  for (const { sql } of rowsOfTable({ name, policies: [], permits: [...kept, ...added] })) connection.exec(sql);
  return warnings;
}

function followPolicies(
  connection: Connection,
  old: Predecessor,
  heir: Table,
  fates: ColumnFates,
  stated: readonly string[],
): Suspect[] {
  const suspects: Suspect[] = [];
  for (const [key, { policies }] of storedRulesOf(schemaOf(old.context)).tables) {
    const table = findTable(schemaOf(old.context), key);
    if (table === undefined) continue;
    const { name } = table === old.table ? heir : table;
    const policyIn = (rules: ReadonlyMap<string, ObjectRules>, wanted: string): StoredPolicy | undefined =>
      rules.get(foldName(name))?.policies.find((policy) => sameName(policy.name, wanted));
    for (const policy of policies) {
      const [now, left] = [storedRulesOf(connection.schema()), old.left].map(({ tables }) =>
        policyIn(tables, policy.name),
      );
      const isStated = table === old.table && stated.includes(`policy ${foldName(policy.name)}`);
      if (now === undefined || isStated || (left && !saySame(now, left))) continue;
      const followed = fates.rewrite(table, policy);
      if (followed === policy) continue;
      if (typeof followed !== "string" && saySame(now, policy) && alterPolicy(connection, name, followed)) continue;
      const column = typeof followed === "string" ? `"${followed}"` : "a column";
      suspects.push({ kind: "policy", name: policy.name, table: name, reads: `${column} of "${heir.name}"` });
    }
  }
  return suspects;
}

function saySame(left: StoredPolicy, right: StoredPolicy): boolean {
  return left.using === right.using && left.check === right.check;
}

/** Returns false if the policy does not compile just now. */
function alterPolicy(connection: Connection, table: string, { name, using, check }: StoredPolicy): boolean {
  const clauses = `${using ? `USING (${using})` : ""} ${check ? `WITH CHECK (${check})` : ""}`;
  try {
    connection.exec(`ALTER POLICY ${quoteName(name)} ON main.${quoteName(table)} ${clauses}`);
    return true;
  } catch (error) {
    if (error instanceof SqlError && error.code === "SQLITE_ERROR") return false;
    throw error;
  }
}

/** The functions, and the views that read as their owner, which would now get another column's values by a name. */
function misledReaders(schema: Schema, old: Predecessor, heir: Table, fates: ColumnFates): Suspect[] {
  const displaced = fates.displaced();
  if (displaced.length === 0) return [];
  const views = [...schema.relations.values()].flatMap((each) =>
    each.kind === "view" && hasGrants(schema, each.name) ? each : [],
  );
  return [...functionsOf(schema).values(), ...views].flatMap((reader) => {
    const { kind, name } = reader;
    const reach = [...reachOf(reader, schema).values()];
    if (!reach.includes(heir) || old.restated.includes(`${kind} ${foldName(name)}`)) return [];
    const words = [reader, ...reach.filter((each) => each.kind === "view")].flatMap(({ sql }) => wordsOf(sql));
    const column = displaced.find((key) => words.includes(key));
    return column === undefined ? [] : { kind, name, reads: `"${column}" of "${heir.name}"` };
  });
}

/** Notes a statement by which the script has said for itself what a rule, a function or a view is to be. */
export function noteStated(given: RebuildDraft, node: SchemaStatement, schema: Schema): RebuildDraft {
  let draft = given;
  const mark = (name: string, what: (lineage: Lineage) => string): void => {
    const table = findTable(schema, name);
    const lineage = table && lineageOf(draft, MAIN, table);
    if (lineage?.isNew)
      draft = withLineage(draft, MAIN, name, { ...lineage, stated: [...(lineage.stated ?? []), what(lineage)] });
  };
  const clear = (kind: Suspect["kind"], name: string, table = ""): void => {
    const isIt = (each: Suspect): boolean =>
      each.kind === kind && sameName(each.name, name) && sameName(each.table ?? "", table);
    draft = { ...draft, suspects: draft.suspects.filter((each) => !isIt(each)) };
  };
  if (node.kind === "grant" && node.on === "tables") {
    for (const name of node.objects?.map(({ name }) => name.text) ?? tablesOf(schema).map(({ name }) => name)) {
      mark(name, ({ rebuilt }) => (!rebuilt ? "own grants" : node.revokes ? "revoke" : "grant"));
    }
  } else if (
    node.kind === "createPolicy" ||
    node.kind === "dropPolicy" ||
    (node.kind === "alterPolicy" && (node.using ?? node.check))
  ) {
    mark(node.table.name.text, () => `policy ${foldName(node.policy.text)}`);
    clear("policy", node.policy.text, node.table.name.text);
  } else if (node.kind === "dropFunction") {
    for (const { name } of node.functions) clear("function", name.text);
  } else if (node.kind === "drop" && node.object === "view") {
    clear("view", node.name.text);
  } else if ((node.kind === "createFunction" || node.kind === "createView") && !node.ifNotExists) {
    const kind = node.kind === "createView" ? "view" : "function";
    clear(kind, node.name.text);
    const entry = `${kind} ${foldName(node.name.text)}`;
    const noted = [...draft.predecessors].map(
      ([key, old]) => [key, { ...old, restated: [...old.restated, entry] }] as const,
    );
    draft = { ...draft, predecessors: new Map(noted) };
  }
  return draft;
}

export function requireNoSuspect({ suspects: [suspect] }: Pick<RebuildDraft, "suspects">): void {
  if (suspect === undefined) return;
  const { kind, name, table, reads } = suspect;
  throw new SqlError(
    `error in ${kind} ${name}${table ? ` on ${table}` : ""} after the change: it reads ${reads}, whose values the rebuild ` +
      `has moved or lost. State the ${kind} again after the rebuild, or use ALTER TABLE … RENAME COLUMN before it.`,
  );
}
