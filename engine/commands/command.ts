import type { Execution } from "../connection/execution.ts";
import type { RowList } from "../connection/program.ts";
import type * as ast from "../syntax/ast.ts";
import { attach, detach } from "./attach.ts";
import { pragmaCommand } from "./pragma/index.ts";
import { changeSchema } from "./schema-change.ts";
import { controlTransaction } from "./transaction.ts";
import { vacuum } from "./vacuum.ts";

export type CommandStatement = Exclude<ast.Statement, ast.Select | ast.Insert | ast.Update | ast.Delete | ast.Explain>;

/** A statement that has no plan: it looks at the connection and the schema only when it runs. */
export interface Command {
  readonly columns: readonly string[];
  readonly readonly: boolean;
  run(execution: Execution): RowList;
}

const NO_ROWS: RowList = [];

export function commandFor(statement: CommandStatement): Command {
  switch (statement.kind) {
    case "pragma":
      return pragmaCommand(statement);
    case "begin":
      return action(statement, controlTransaction, statement.mode === "deferred");
    case "commit":
    case "rollback":
    case "savepoint":
    case "release":
      return action(statement, controlTransaction, true);
    case "attach":
      return action(statement, attach, true);
    case "detach":
      return action(statement, detach, true);
    case "vacuum":
      return action(statement, vacuum, false);
    default:
      return action(statement, changeSchema, false);
  }
}

function action<S>(statement: S, act: (statement: S, execution: Execution) => void, readonly: boolean): Command {
  return {
    columns: [],
    readonly,
    run(execution: Execution): RowList {
      act(statement, execution);
      return NO_ROWS;
    },
  };
}
