import { explainOperators, explainQueryPlan } from "../plan/explain.ts";
import { resolveQuery } from "../resolve/query.ts";
import { statementScope } from "../resolve/scope.ts";
import type { Query } from "../resolve/tree.ts";
import { Compiler } from "../run/compiler.ts";
import { Runtime } from "../run/runtime.ts";
import type { WriteSession } from "../run/write/session.ts";
import { compileWrite } from "../run/write/statement.ts";
import type * as ast from "../syntax/ast.ts";
import type { Command } from "./command.ts";
import type { Connection } from "./connection.ts";
import type { Environment, Estimate } from "./environment.ts";
import { executionOf } from "./execution.ts";
import { ListedRows, Program, type ProgramParts, type ResultColumn } from "./program.ts";

type Planned = ast.Select | ast.Insert | ast.Update | ast.Delete;

const QUERY_PLAN_COLUMNS = named(["id", "parent", "notused", "detail"]);
const OPERATOR_COLUMNS = named(["addr", "opcode", "p1", "p2", "p3", "p4", "p5", "comment"]);

/** Whether the statement is compiled against the schema. The others are commands. */
export function isPlanned(statement: ast.Statement): statement is Planned | ast.Explain {
  const { kind } = statement;
  return kind === "select" || kind === "insert" || kind === "update" || kind === "delete" || kind === "explain";
}

export function compilePlanned(
  statement: Planned | ast.Explain,
  environment: Environment,
  connection: Connection,
): Program {
  const estimates: Estimate[] = [];
  const parts = environment.whileMeasuring(connection.databases, estimates, () =>
    statement.kind === "explain"
      ? compileExplain(statement, environment)
      : compileRows(statement, new Compiler(environment, new Runtime<WriteSession>()), environment),
  );
  return new Program({ environment, estimates, ...parts }, connection.file.churn);
}

/** For a query that the engine has put together from resolved parts. */
export function compileResolved(query: Query, environment: Environment, connection: Connection): Program {
  const estimates: Estimate[] = [];
  const compiler = new Compiler(environment, new Runtime<WriteSession>());
  const parts = environment.whileMeasuring(connection.databases, estimates, () => compileQuery(query, compiler));
  return new Program({ environment, estimates, ...parts }, connection.file.churn);
}

export function compileCommand(command: Command): Program {
  const runtime = new Runtime<WriteSession>();
  const rows = runtime.own(new ListedRows(command.columns.length, () => command.run(executionOf(runtime))));
  return new Program({ runtime, rows, columns: named(command.columns), readonly: command.readonly });
}

function compileQuery(query: Query, compiler: Compiler<WriteSession>): ProgramParts {
  const rows = compiler.query(query);
  return { runtime: compiler.runtime, rows, columns: query.columns, readonly: true, reads: [...compiler.databases] };
}

function compileRows(statement: Planned, compiler: Compiler<WriteSession>, environment: Environment): ProgramParts {
  const { runtime } = compiler;
  if (statement.kind === "select") return compileQuery(resolveQuery(statement, statementScope(environment)), compiler);
  const { rows, columns, databases, needsSavepoint, searches } = compileWrite(statement, compiler);
  const [reads, writes] = [[...compiler.databases], [...databases]];
  return { runtime, rows, columns, readonly: false, reads, writes, needsSavepoint, searches };
}

function compileExplain({ statement, queryPlan }: ast.Explain, environment: Environment): ProgramParts {
  const compiler = new Compiler(environment, new Runtime<WriteSession>());
  if (isPlanned(statement)) compileRows(statement, compiler, environment);
  else if (statement.kind === "createTableAs") compileRows(statement.select, compiler, environment);
  const list = queryPlan ? explainQueryPlan(compiler.plans) : explainOperators(compiler.plans);
  if (!queryPlan && statement.kind !== "select") {
    const operator = statement.kind[0].toUpperCase() + statement.kind.slice(1);
    list.push([list.length, operator, 0, 0, 0, null, 0, null]);
  }
  const columns = queryPlan ? QUERY_PLAN_COLUMNS : OPERATOR_COLUMNS;
  return { runtime: new Runtime(), rows: new ListedRows(columns.length, () => list), columns, readonly: true };
}

function named(names: readonly string[]): ResultColumn[] {
  return names.map((name) => ({ name }));
}
