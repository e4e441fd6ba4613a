import { Exit } from "../output.ts";
import type { Shell } from "../shell.ts";
import { type DotCall, type DotCommand, parseCall, parseCount, splitWords, usageOf } from "./dot-command.ts";
import { FILE_COMMANDS } from "./files.ts";
import { IMPORT_COMMAND } from "./import.ts";
import { SCHEMA_COMMANDS } from "./schema.ts";
import { SETTING_COMMANDS } from "./settings.ts";

const SUMMARY_COLUMN = 32;

const SESSION_COMMANDS: readonly DotCommand[] = [
  { name: "exit", usage: "?CODE?", summary: "Leave the shell with this exit code", run: exit },
  { name: "quit", usage: "", summary: "Leave the shell", run: exit },
  { name: "help", usage: "?COMMAND?", summary: "List the commands, or describe one", run: help },
  {
    name: "print",
    usage: "?TEXT? ...",
    summary: "Write the text",
    run: ({ shell, operands }) => shell.output.write(`${operands.join(" ")}\n`),
  },
];

export const DOT_COMMANDS: readonly DotCommand[] = [
  ...SESSION_COMMANDS,
  ...SETTING_COMMANDS,
  ...SCHEMA_COMMANDS,
  ...FILE_COMMANDS,
  IMPORT_COMMAND,
].sort((left, right) => (left.name < right.name ? -1 : 1));

/** Old names, and the short forms that `sqlite3` gives to one of the commands that they could mean. */
const ALIASES: ReadonlyMap<string, string> = new Map([
  ["indices", "indexes"],
  ["save", "backup"],
  ["e", "exit"],
  ["ex", "exit"],
  ["h", "headers"],
  ["he", "headers"],
  ["o", "output"],
  ["s", "schema"],
]);

/** A command may be shortened to any start of its name that no other has. */
export function runDotCommand(shell: Shell, line: string): unknown {
  const [word, ...words] = splitWords(line.slice(1));
  if (word === undefined) return true;
  const matches = DOT_COMMANDS.filter(({ name }) => name.startsWith(ALIASES.get(word) ?? word));
  if (matches.length !== 1) throw new Error(`unknown command or invalid arguments:  "${word}". Enter ".help" for help`);
  return matches[0].run(parseCall(matches[0], words, shell));
}

function exit({ operands: [code = "0"] }: DotCall): never {
  throw new Exit(parseCount(code) || undefined);
}

function help({ shell: { output }, operands: [word] }: DotCall): void {
  const start = word?.replace(/^\./, "") ?? "";
  const commands = DOT_COMMANDS.filter(({ name }) => name.startsWith(start));
  if (commands.length === 0) output.write(`Nothing matches '${word}'\n`);
  for (const command of commands) {
    output.write(`${usageOf(command).padEnd(SUMMARY_COLUMN)} ${command.summary}\n`);
    if (commands.length > 1) continue;
    for (const [option, effect] of Object.entries(command.options ?? {})) {
      output.write(`${`   --${option}`.padEnd(SUMMARY_COLUMN)} ${effect}\n`);
    }
  }
}
