import type * as ast from "../syntax/ast.ts";
import type { VirtualDefinition } from "../virtual/module.ts";
import type { Execution } from "./execution.ts";
import type { Outcome } from "./program.ts";

export type CommandStatement = Exclude<ast.Statement, ast.Select | ast.Insert | ast.Update | ast.Delete | ast.Explain>;

/** A statement that has no plan: it looks at the connection and the schema only when it runs. */
export interface Command {
  readonly columns: readonly string[];
  readonly readonly: boolean;
  run(execution: Execution): Outcome;
}

/** What a connection is handed of `commands/`, which lies above it. */
export interface Commands {
  commandFor(statement: CommandStatement): Command;
  /** `pragma_table_info` and the like. */
  findPragmaFunction(name: string): VirtualDefinition | undefined;
}
