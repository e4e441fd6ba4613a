import { beginDraft, finishDraft, followChange, type RuleDraft } from "../access/rule-draft.ts";
import type { RuleKeeper, Rules } from "../access/rules.ts";
import type { CompileContext } from "../resolve/context.ts";
import type { Statement } from "../syntax/ast.ts";
import { Draft } from "./participant.ts";

/** Carries a host's rules through a transaction's renames and rebuilds, and commits them along with the file. */
export class RuleFollower extends Draft<RuleDraft> {
  private readonly keeper: RuleKeeper;
  private readonly owner: { environment(): CompileContext };

  constructor(keeper: RuleKeeper, owner: { environment(): CompileContext }) {
    super();
    this.keeper = keeper;
    this.owner = owner;
  }

  /** The rules as the open transaction has left them. */
  get rules(): Rules {
    return this.value?.rules ?? this.keeper.rules;
  }

  /** Hears of a statement that has turned the schema of `before` into that of `after`. Even with no rules, names are followed. */
  follow(statement: Statement, before: CompileContext, after: CompileContext): void {
    this.value = followChange(this.value ?? beginDraft(this.keeper.rules, before), statement, before, after);
  }

  commit(commitRest: () => void): void {
    if (this.value === undefined) commitRest();
    else this.keeper.commit(finishDraft(this.value, this.owner.environment()), commitRest);
  }
}
