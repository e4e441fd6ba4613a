import { createInterface, type Interface } from "node:readline/promises";
import { failureText } from "../service/printing.ts";
import { completions } from "./completion.ts";
import { HISTORY_SIZE, loadHistory, remember } from "./history.ts";
import { InterruptWatch } from "./interrupt-watch.ts";
import { Exit } from "./output.ts";
import { PendingSql } from "./pending-sql.ts";
import type { Shell } from "./shell.ts";

const CLEAR_LINE = "\r\x1b[K";

/** Reads lines from a person, with editing, history and completion. */
export class Prompt {
  private readonly shell: Shell;
  private readonly editor: Interface;
  private readonly pending: PendingSql = new PendingSql();
  private readonly watch: InterruptWatch | undefined;
  private running = false;
  private closed = false;

  constructor(shell: Shell) {
    this.shell = shell;
    this.editor = createInterface({
      input: process.stdin,
      output: process.stdout,
      terminal: process.stdin.isTTY === true && process.stdout.isTTY === true,
      history: loadHistory(),
      historySize: HISTORY_SIZE,
      completer: (line: string) => completions(shell, line),
    });
    this.watch = this.editor.terminal ? InterruptWatch.open() : undefined;
    shell.isInterrupted = (): boolean => this.running && this.watch?.check() === true;
    this.editor.on("SIGINT", () => this.interrupt());
    this.editor.on("close", () => {
      this.closed = true;
    });
  }

  /** Until Ctrl-D or `.quit`. */
  async run(): Promise<void> {
    try {
      this.show();
      for await (const line of this.editor) {
        if (this.editor.terminal) remember(line);
        await this.runLine(line);
        this.show();
      }
      this.shell.standardOutput.write("\n");
    } finally {
      this.editor.close();
      this.watch?.close();
    }
  }

  private async runLine(line: string): Promise<void> {
    const { shell, watch } = this;
    // Without a watch, the terminal must turn Ctrl-C into a signal, or nothing could stop the statement.
    const leavesRawMode = this.editor.terminal && watch === undefined;
    if (leavesRawMode) process.stdin.setRawMode(false);
    // After a paste, the screen may already show a prompt and the start of a later line.
    if (this.editor.terminal) shell.standardOutput.write(CLEAR_LINE);
    this.running = true;
    watch?.start();
    try {
      await shell.runLine(line, 0, this.pending);
    } catch (error) {
      if (error instanceof Exit) throw error;
      shell.warn(`Error: ${failureText(error)}`);
    } finally {
      this.running = false;
      if (leavesRawMode) process.stdin.setRawMode(true);
    }
    const typedAhead = watch?.stop();
    if (typedAhead?.length) setImmediate(() => process.stdin.emit("data", typedAhead));
  }

  private show(): void {
    const { settings, output, standardOutput } = this.shell;
    output.flush();
    standardOutput.flush();
    if (this.closed) return;
    this.editor.setPrompt(this.pending.isEmpty ? settings.prompt : settings.continuation);
    this.editor.prompt(true);
  }

  /** Stops the statement that is running, or drops the one that is being typed. */
  private interrupt(): void {
    if (this.running) {
      if (this.watch) this.watch.interrupted = true;
      return;
    }
    const hadText = this.editor.line !== "" || !this.pending.isEmpty;
    this.pending.take();
    this.editor.write(null, { ctrl: true, name: "e" });
    this.shell.standardOutput.write(hadText ? "^C\n" : "^C (Ctrl-D or .quit leaves the shell)\n");
    this.editor.write(null, { ctrl: true, name: "u" });
    this.show();
  }
}
