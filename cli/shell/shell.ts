import { SqlError } from "../../engine/errors.ts";
import { splitStatements } from "../../engine/sql-text.ts";
import { clientOptions, isUrl } from "../service/credentials.ts";
import { failureText } from "../service/printing.ts";
import type { Backend } from "./backend.ts";
import { runDotCommand } from "./dot/commands.ts";
import { UsageError } from "./dot/dot-command.ts";
import { FileBackend } from "./file-backend.ts";
import { writeResult } from "./modes/write-result.ts";
import { Exit, type Output } from "./output.ts";
import { PendingSql } from "./pending-sql.ts";
import { RemoteBackend } from "./remote-backend.ts";
import { Settings } from "./settings.ts";
import { describeFailure, type SqlFailure } from "./sql-failure.ts";

const MAX_SCRIPT_DEPTH = 25;

interface Target {
  /** A path, a URL or `:memory:`. */
  name: string;
  readonly: boolean;
  token?: string | undefined;
}

/** One session: its database, its settings and where its output goes. */
export class Shell {
  readonly settings: Settings = new Settings();
  readonly standardOutput: Output;
  readonly errors: Output;
  output: Output;
  target: Target = { name: ":memory:", readonly: false };
  /** Whether any line has failed. */
  failed = false;
  /** Set by `.once`: how many more commands end before the output goes back. */
  outputsLeft = 0;
  /** Replaced by a prompt, which knows of Ctrl-C. */
  isInterrupted: () => boolean = () => false;
  private backend: Backend | undefined;
  private scriptDepth = 0;

  constructor(standardOutput: Output, errors: Output) {
    this.standardOutput = standardOutput;
    this.output = standardOutput;
    this.errors = errors;
  }

  /** It opens on first use, so a mistyped name leaves no file behind. */
  database(): Backend {
    const { name, readonly } = this.target;
    if (this.backend !== undefined) return this.backend;
    const options = { readonly, isInterrupted: () => this.isInterrupted(), warn: (text: string) => this.warn(text) };
    this.backend = isUrl(name)
      ? new RemoteBackend(clientOptions(name, this.target), options)
      : new FileBackend(name, options);
    return this.backend;
  }

  async closeDatabase(): Promise<void> {
    const { backend } = this;
    this.backend = undefined;
    await backend?.close();
  }

  redirect(output: Output): void {
    const previous = this.output;
    this.output = output;
    this.outputsLeft = 0;
    this.standardOutput.flush();
    if (previous === this.standardOutput || previous === this.errors) previous.flush();
    else previous.close();
  }

  warn(message: string): void {
    this.output.flush();
    this.errors.write(`${message}\n`);
    this.errors.flush();
  }

  /** Runs a command-line argument, and returns its exit code. */
  async runArgument(text: string): Promise<number> {
    if (text.startsWith(".")) return (await this.runCommand(text)) ? 0 : 1;
    const failure = await this.runSql(text);
    if (failure) this.warn(`Error: ${failure.whileCompiling ? "in prepare" : "stepping"}, ${failure.text}`);
    return failure?.code ?? 0;
  }

  /** Returns whether every line succeeded. */
  async runScript(batches: AsyncIterable<readonly string[]>): Promise<boolean> {
    if (this.scriptDepth === MAX_SCRIPT_DEPTH)
      throw new Error(`scripts read each other more than ${MAX_SCRIPT_DEPTH} deep`);
    const pending = new PendingSql();
    let number = 0;
    let succeeded = true;
    this.scriptDepth++;
    try {
      for await (const lines of batches) {
        for (const line of lines) {
          if (!(await this.runLine(number === 0 ? line.replace(/^\ufeff/, "") : line, ++number, pending)))
            succeeded = false;
          if (!succeeded && (this.settings.bail || this.isInterrupted())) return false;
        }
        // Whoever writes to the pipe may be waiting for the answer.
        this.output.flush();
      }
      return (pending.isEmpty || (await this.runPending(pending))) && succeeded;
    } finally {
      this.scriptDepth--;
    }
  }

  /** Takes the next line of a script, or with the number 0 of a prompt. Returns false if something failed. */
  async runLine(line: string, number: number, pending: PendingSql): Promise<boolean> {
    if (pending.isEmpty && (line.startsWith(".") || line.startsWith("#"))) {
      this.echo(line);
      return line.startsWith("#") || this.runCommand(line);
    }
    pending.add(line, number);
    if (pending.isBlank) this.echo(pending.take() && line);
    return !pending.isComplete || this.runPending(pending);
  }

  private async runPending(pending: PendingSql): Promise<boolean> {
    const { firstLine } = pending;
    const sql = pending.take();
    this.echo(sql);
    const stopTimer = this.settings.timer ? startTimer() : undefined;
    const failure = await this.runSql(sql);
    if (stopTimer) this.standardOutput.write(stopTimer());
    if (failure === undefined) return true;
    const place = firstLine > 0 ? ` near line ${firstLine}` : "";
    this.warn(`${failure.whileCompiling ? "Parse" : "Runtime"} error${place}: ${failure.text}`);
    this.failed = true;
    return false;
  }

  /** Runs statements up to the first that fails. */
  private async runSql(sql: string): Promise<SqlFailure | undefined> {
    const backend = this.database();
    let start = 0;
    try {
      for (const statement of splitStatements(sql)) {
        start = sql.indexOf(statement, start);
        if (this.isInterrupted()) throw new SqlError("interrupted", "SQLITE_INTERRUPT");
        const result = await backend.execute(statement);
        try {
          writeResult(statement, result, this.settings, this.output);
        } finally {
          result.close();
        }
        start += statement.length;
      }
      return undefined;
    } catch (error) {
      return describeFailure(error, sql.slice(start));
    } finally {
      this.countOutput();
    }
  }

  private async runCommand(line: string): Promise<boolean> {
    let succeeded = false;
    try {
      succeeded = (await runDotCommand(this, line)) !== false;
    } catch (error) {
      if (error instanceof Exit || !(error instanceof Error)) throw error;
      this.warn(error instanceof UsageError ? error.message : `Error: ${failureText(error)}`);
    }
    this.failed ||= !succeeded;
    this.countOutput();
    return succeeded;
  }

  private countOutput(): void {
    if (this.outputsLeft > 0 && --this.outputsLeft === 0) this.redirect(this.standardOutput);
  }

  private echo(text: string): void {
    if (this.settings.echo) this.output.write(`${text}\n`);
  }
}

/** The function that it returns gives the line to print. */
function startTimer(): () => string {
  const [clock, usage] = [performance.now(), process.cpuUsage()];
  return (): string => {
    const { user, system } = process.cpuUsage(usage);
    const real = ((performance.now() - clock) / 1e3).toFixed(3);
    return `Run Time: real ${real} user ${(user / 1e6).toFixed(6)} sys ${(system / 1e6).toFixed(6)}\n`;
  };
}
