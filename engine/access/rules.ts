import type { Policy } from "./rights.ts";

/** What is attached to the name of a table or view. It outlasts the table, which a restore may bring back. */
export interface NameRules {
  readonly name: string;
  readonly policy?: Policy | undefined;
  /** Labels that mean something to the host alone: who holds one may use the table. */
  readonly grants: readonly string[];
}

/** By folded name. */
export type Rules = ReadonlyMap<string, NameRules>;

/** A host that keeps rules outside the file. Changes to the schema that concern them are handed back to it. */
export interface RuleKeeper {
  /** They must not change while a connection has the write lock, except through `commit`. */
  readonly rules: Rules;
  /** Stores the rules and runs `commitFile`, so that both take effect or neither does. */
  commit(rules: Rules, commitFile: () => void): void;
}
