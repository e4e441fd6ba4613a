import { foldName } from "../syntax/quote.ts";
import type { Guard } from "./loosening.ts";
import type { NameChanges } from "./name-changes.ts";
import type { Policy } from "./rights.ts";

/** Why only owners can use a table, until one of them reopens it. */
export interface Closure {
  /** For owners alone, since it may name other tables. */
  readonly reason: string;
  /** The folded name under which the table may have been guarded. Renaming it to that name ends the closure. */
  readonly awaits?: string | undefined;
  /** The policy does not mean in this schema what it meant. The closure ends by itself when the policy fits again. */
  readonly isForBinding?: boolean | undefined;
  /** The file has lost its default privileges. The closure ends when the name has a rule, or they are stated again. */
  readonly isForDefault?: boolean | undefined;
  /** The policies and grants that the file used to give the table. The closure ends when it has them again. */
  readonly lacks?: readonly Guard[] | undefined;
}

/** What is attached to the name of a table or view. It outlasts the table, which a restore may bring back. */
export interface NameRules {
  readonly name: string;
  readonly policy?: Policy | undefined;
  /** The policy as its owner wrote it, if renames have rewritten it since. */
  readonly written?: Policy | undefined;
  /** What `bindingOf` gave for the policy before the schema first changed under it. */
  readonly binding?: string | undefined;
  /** Labels that mean something to the host alone: who holds one may use the table. */
  readonly grants: readonly string[];
  /** Set when the table may hold rows that a policy used to guard. */
  readonly closed?: Closure | undefined;
  /** Why the grants do not count until an owner reopens the name: they may have been given for another table. */
  readonly withheld?: string | undefined;
}

/** By folded name. */
export type Rules = ReadonlyMap<string, NameRules>;

/** A host that keeps rules outside the file. Changes to the schema that concern them are handed back to it. */
export interface RuleKeeper {
  /** They must not change while a connection has the write lock, except through `commit`. */
  readonly rules: Rules;
  /** Stores the rules and the changes of names, and runs `commitFile`, so that all take effect or none does. */
  commit(outcome: RuleOutcome, commitFile: () => void): void;
}

/** What a transaction's changes to the schema have done. */
export interface RuleOutcome {
  readonly rules: Rules;
  readonly names: NameChanges;
}

/** The rules with some fields of one name's entry changed. An entry that is left with nothing to say goes. */
export function amended(rules: Rules, name: string, changes: Partial<NameRules>): Rules {
  const key = foldName(name);
  const entry: NameRules = { name, grants: [], ...rules.get(key), ...changes };
  const result = new Map(rules);
  if (entry.grants.length > 0) result.set(key, entry);
  else if (isGuarded(entry)) result.set(key, { ...entry, withheld: undefined });
  else result.delete(key);
  return result;
}

/** Whether these rules keep any of a table's rows from a caller who may name it. */
export function isGuarded(entry: NameRules | undefined): entry is NameRules {
  return entry?.policy !== undefined || entry?.closed !== undefined;
}
