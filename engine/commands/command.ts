import type { Command, CommandStatement, Commands } from "../connection/command.ts";
import type { Execution } from "../connection/execution.ts";
import type { RowList } from "../connection/program.ts";
import type { Work } from "../pause.ts";
import { attach, detach } from "./attach.ts";
import { pragmaCommand } from "./pragma/index.ts";
import { findPragmaFunction } from "./pragma/table-functions.ts";
import { changeSchema } from "./schema-change.ts";
import { controlTransaction } from "./transaction.ts";
import { vacuum } from "./vacuum.ts";

const NO_ROWS: RowList = [];

export const COMMANDS: Commands = { commandFor, findPragmaFunction };

function commandFor(statement: CommandStatement): Command {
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
      return longAction(statement, vacuum);
    default:
      return longAction(statement, changeSchema);
  }
}

function longAction<S>(statement: S, act: (statement: S, execution: Execution) => Work): Command {
  return {
    columns: [],
    readonly: false,
    *run(execution: Execution): Work<RowList> {
      yield* act(statement, execution);
      return NO_ROWS;
    },
  };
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
