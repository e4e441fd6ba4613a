import { isatty } from "node:tty";
import { failureText } from "../service/printing.ts";
import { readScript } from "./dot/files.ts";
import { type Invocation, parseFlags } from "./flags.ts";
import { Exit, type Output, standardError, standardOutput } from "./output.ts";
import { Prompt } from "./prompt.ts";
import { scriptLines } from "./script-lines.ts";
import { Shell } from "./shell.ts";

interface Streams {
  readonly input: () => AsyncIterable<Buffer>;
  readonly inputIsTerminal: boolean;
  readonly output: Output;
  readonly errors: Output;
}

/** Runs the shell on a command line as `sqlite3` takes it, and returns the exit code. */
export async function runShell(words: readonly string[], streams: Streams = processStreams()): Promise<number> {
  const shell = new Shell(streams.output, streams.errors);
  const code = await exitCodeOf(shell, () => run(parseFlags(words, shell), streams));
  const closingCode = await exitCodeOf(shell, async () => {
    await shell.closeDatabase();
    shell.redirect(shell.standardOutput);
    return 0;
  });
  return code || closingCode;
}

async function run(invocation: Invocation, streams: Streams): Promise<number> {
  const { shell, commands, firstCommands, initFile } = invocation;
  const interactive = commands.length === 0 && (invocation.interactive ?? streams.inputIsTerminal);
  if (interactive && streams.output.isTerminal && !invocation.modeIsChosen) await shell.runArgument(".mode box");
  if (initFile !== undefined && !(await readScript(shell, initFile)) && shell.settings.bail) return 1;
  for (const command of firstCommands) {
    const code = await shell.runArgument(command);
    if (code !== 0 && shell.settings.bail) return code;
  }
  shell.failed = false;
  for (const command of commands) {
    const code = await shell.runArgument(command);
    if (code !== 0) return code;
  }
  if (interactive) {
    const place =
      shell.target.name === ":memory:" ? 'a database in memory; ".open FILE" opens one on disk' : shell.target.name;
    shell.standardOutput.write(`QuireDB, on ${place}.\nEnter ".help" for the commands.\n`);
    await new Prompt(shell).run();
  } else if (commands.length === 0) {
    await shell.runScript(scriptLines(streams.input()));
  }
  return Number(shell.failed);
}

async function exitCodeOf(shell: Shell, work: () => Promise<number>): Promise<number> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Exit) return error.code ?? Number(shell.failed);
    shell.warn(`Error: ${failureText(error)}`);
    return 1;
  }
}

function processStreams(): Streams {
  return { input: () => process.stdin, inputIsTerminal: isatty(0), output: standardOutput(), errors: standardError() };
}
