// A restore, an upload or a fork of an old version puts a whole other schema under the rules. This file decides which
// of its tables the rules cannot be trusted with. It never moves or rewrites a rule: where there is a doubt, it closes
// the table or withholds the grants, and leaves the rest to an owner.

import { type CompileContext, MAIN } from "../resolve/context.ts";
import type { Relation, Schema, Table, View } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { closeMisread, referencesOf, withBindings } from "./binding.ts";
import { SAME_NAMES, translationOf } from "./former-names.ts";
import { reviewFunctions } from "./function-rules.ts";
import { haveSameColumns, reachOf, resembles } from "./likeness.ts";
import { closeLoosened } from "./loosening.ts";
import { closeByLostDefaults, hasName, withLostDefaults } from "./lost-defaults.ts";
import { aliasesIn, columnKey, type NameHistory } from "./name-changes.ts";
import { amended, type Closure, isGuarded, type NameRules, type Rules } from "./rules.ts";

/** A schema and the rules that go with it. */
export interface RuledSchema {
  readonly context: CompileContext;
  readonly rules: Rules;
}

export interface Replacement {
  /** The file that goes. It has no context if it is too damaged to read. */
  readonly before: { readonly context: CompileContext | undefined; readonly rules: Rules };
  /** The file that comes, with the rules that it would get. Rules that are kept beside the file are those of `before`. */
  readonly after: RuledSchema;
  readonly history: NameHistory;
  /** True for an upload. `history` is then all that is remembered, and any part of it may be older than the file. */
  readonly isOfUnknownAge: boolean;
}

/** The rules of the file that comes, with every name closed that might otherwise show what was guarded. */
export function rulesAfter(replacement: Replacement): Rules {
  const { before, after } = replacement;
  const review = new Review(replacement);
  let rules = before.context ? withBindings(after.rules, before.context) : after.rules;
  for (const [key, relation] of after.context.databases[MAIN].schema.relations) {
    if (key.startsWith("sqlite_")) continue;
    const entry = rules.get(key);
    const isClosed = entry?.closed !== undefined && !entry.closed.isForBinding;
    const closed = relation.kind === "table" && !isClosed ? review.closureOf(key, relation) : undefined;
    if (closed) rules = amended(rules, relation.name, { closed });
    const withheld = entry?.grants.length && !entry.withheld ? review.doubtOfGrants(key, relation, entry) : undefined;
    if (withheld) rules = amended(rules, relation.name, { withheld });
  }
  const [present, coming] = [before.context?.databases[MAIN].schema, after.context.databases[MAIN].schema];
  rules = reviewFunctions(rules, present, coming, (key) => review.mayMeanAnother(key));
  const names = present ? translationOf(replacement.history, present, coming) : SAME_NAMES;
  rules = closeMisread(closeLoosened(rules, before.context, after.context, review.aliasesOf, names), after.context);
  if (present) rules = withLostDefaults(rules, present, coming);
  return closeByLostDefaults(rules, before.rules, coming, (key) => !present || !hasName(present, key));
}

class Review {
  private readonly replacement: Replacement;
  private readonly present: Schema["relations"];
  private readonly coming: Schema["relations"];
  readonly aliasesOf: (key: string) => string[];
  private readonly reused: ReadonlySet<string>;

  constructor(replacement: Replacement) {
    const { before, after, history, isOfUnknownAge } = replacement;
    this.replacement = replacement;
    this.present = before.context?.databases[MAIN].schema.relations ?? new Map();
    this.coming = after.context.databases[MAIN].schema.relations;
    const renamed = history.renamed.filter((pair) => !isOfUnknownAge || pair.some((key) => this.differs(key)));
    const reused = history.reused.filter((key) => !isOfUnknownAge || this.mayPredateReuse(key, renamed));
    const displaced = this.displacedTables();
    this.aliasesOf = aliasesIn([...renamed, ...displaced]);
    this.reused = new Set([...reused, ...displaced.map(([key]) => key)]);
  }

  /** Why no policy can be trusted to guard a table of the file that comes. */
  closureOf(key: string, table: Table): Closure | undefined {
    const { before, after } = this.replacement;
    const own = after.rules.get(key);
    for (const other of [...this.aliasesOf(key), ...this.lookalikesOf(key, table)]) {
      const guard = before.rules.get(other);
      // A name that is closed for this table's sake only holds the rules that the table had before a rename.
      if (!isGuarded(guard) || guard.closed?.awaits === key) continue;
      if ((other === key || guard.closed === undefined) && isSamePolicy(guard, own)) continue;
      const lack = own?.policy ? "its own policy is another" : "it has no policy of its own";
      return { reason: `It may be the table that was guarded as "${guard.name}", and ${lack}.`, awaits: other };
    }
    const doubtful = own && this.doubtfulNameIn(table, own);
    return doubtful ? { reason: `Its policy reads ${doubtful}, a name that may mean another one here.` } : undefined;
  }

  /** Why the grants on a name may not be meant for what it names in the file that comes. */
  doubtOfGrants(key: string, relation: Relation, { grants }: NameRules): string | undefined {
    const { rules } = this.replacement.before;
    const isGranted = (other: string): boolean => grants.every((grant) => rules.get(other)?.grants.includes(grant));
    if (relation.kind === "view") return this.doubtOfView(key, relation, isGranted);
    const present = this.present.get(key);
    if (present && present.kind !== relation.kind)
      return `It was granted as a ${present.kind}, and is a ${relation.kind} here.`;
    if (!this.reused.has(key)) return undefined;
    const others = this.aliasesOf(key).filter((other) => other !== key);
    if (others.length > 0 && others.every(isGranted)) return undefined;
    return "Its name has stood for more than one table, and the grants may have been meant for another.";
  }

  /** Whether a name in the file that comes may show other rows than it does now. */
  mayMeanAnother(key: string): boolean {
    const [present, kind] = [this.present.get(key), this.coming.get(key)?.kind];
    return (
      this.reused.has(key) || (present !== undefined && this.differs(key) && (kind === "view" || present.kind !== kind))
    );
  }

  private doubtOfView(key: string, view: View, isGranted: (key: string) => boolean): string | undefined {
    const reach = [...reachOf(view, this.replacement.after.context.databases[MAIN].schema)];
    const hasChanged = reach.some(([other]) => this.mayMeanAnother(other));
    const hidden = reach.find(([other, { kind }]) => kind !== "view" && other !== key && !isGranted(other));
    if (!hasChanged || hidden === undefined) return undefined;
    return `It is not the view that was granted, and may show more of "${hidden[1].name}".`;
  }

  /** The guarded names that have no table in the file that comes, and that a newcomer in it looks like. */
  private lookalikesOf(key: string, table: Table): string[] {
    if (this.present.get(key)?.kind === "table") return [];
    const { before, after } = this.replacement;
    return [...before.rules].flatMap(([other, entry]) => {
      if (!isGuarded(entry) || this.coming.get(other)?.kind === "table") return [];
      const gone = this.present.get(other);
      if (gone?.kind === "table" && resembles(gone, table)) return other;
      const found = entry.policy && referencesOf(after.context, table, entry.policy);
      return found?.references.some((used) => used.kind === "column" && used.source === found.row) ? other : [];
    });
  }

  /** A table or a column that a policy reads, whose name a rename has passed from one to another. */
  private doubtfulNameIn(table: Table, { policy }: NameRules): string | undefined {
    const found = policy && referencesOf(this.replacement.after.context, table, policy);
    for (const reference of found?.references ?? []) {
      if (reference.kind === "relation") {
        const key = foldName(reference.relation.name);
        if (this.reused.has(key) && this.aliasesOf(key).length > 1) return `the table "${reference.name.text}"`;
      } else if (reference.kind === "column" && reference.source.table) {
        const column = foldName(reference.name.text);
        const tables = this.aliasesOf(foldName(reference.source.table.name));
        if (tables.some((key) => this.reused.has(columnKey(key, column)))) return `the column "${reference.name.text}"`;
      }
    }
    return undefined;
  }

  /** Pairs of a name and another, where the table that comes under the first looks like the present one of the second. */
  private displacedTables(): [string, string][] {
    const changed = [...this.coming].flatMap(([key, coming]) => {
      const present = this.present.get(key);
      return coming.kind === "table" && present?.kind === "table" ? [{ key, coming, present }] : [];
    });
    const tables = [...this.present].flatMap(([key, table]) => (table.kind === "table" ? [{ key, table }] : []));
    return changed.flatMap(({ key, coming, present }) => {
      const isAlike = haveSameColumns(coming, present);
      if (isAlike && (coming.root === present.root || coming.sql === present.sql)) return [];
      // A rename leaves a table's pages where they are, which tells two tables with the same columns apart.
      const isIt = (table: Table): boolean =>
        haveSameColumns(coming, table) && (!isAlike || table.root === coming.root);
      // A table that comes unchanged under its own name has not moved to this one.
      const origins = tables.filter((other) => other.key !== key && isIt(other.table) && this.hasMoved(other.key));
      return origins.map((other): [string, string] => [key, other.key]);
    });
  }

  private hasMoved(key: string): boolean {
    const [present, coming] = [this.present.get(key), this.coming.get(key)];
    if (present?.kind !== "table" || coming?.kind !== "table") return true;
    return !haveSameColumns(present, coming) || (present.root !== coming.root && this.differs(key));
  }

  /** Whether an uploaded file may be from before a name was used again. It is not if it has the present definition. */
  private mayPredateReuse(key: string, renamed: NameHistory["renamed"]): boolean {
    const [table, column] = key.split("\0");
    const [present, coming] = [this.present.get(table), this.coming.get(table)];
    if (!this.differs(table)) return false;
    if (column !== undefined || renamed.some((pair) => pair.includes(table))) return true;
    return present?.kind !== "table" || coming?.kind !== "table" || !resembles(present, coming);
  }

  private differs(key: string): boolean {
    const [present, coming] = [this.present.get(key), this.coming.get(key)];
    return present?.sql !== coming?.sql;
  }
}

/** Whether two names have the policy that one call set, whatever renames have done to its text since. */
function isSamePolicy(left: NameRules, right: NameRules | undefined): boolean {
  const textOf = (entry: NameRules | undefined): string => JSON.stringify(entry?.written ?? entry?.policy);
  return textOf(left) === textOf(right) || JSON.stringify(left.policy) === JSON.stringify(right?.policy);
}
