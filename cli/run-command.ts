import type { Command } from "commander";
import { failureText } from "./service/printing.ts";

/** Runs a command on this process's arguments. A failure is one line on standard error and exit code 1. */
export async function runCommand(command: Command): Promise<void> {
  try {
    await command.parseAsync();
  } catch (error) {
    console.error(`error: ${failureText(error)}`);
    process.exitCode = 1;
  }
}
