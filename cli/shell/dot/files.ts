import { rmSync } from "node:fs";
import { Readable } from "node:stream";
import { openInput } from "../input.ts";
import { openOutput } from "../output.ts";
import { scriptLines } from "../script-lines.ts";
import type { Shell } from "../shell.ts";
import type { DotCall, DotCommand } from "./dot-command.ts";

const BOM_OPTION = { bom: "Start with a byte-order mark" };

export const FILE_COMMANDS: readonly DotCommand[] = [
  {
    name: "backup",
    usage: "?DB? FILE",
    summary: "Copy the database into FILE",
    run: ({ shell, operands }) => shell.database().backUp(...schemaAndFile(operands)),
  },
  {
    name: "restore",
    usage: "?DB? FILE",
    summary: "Replace the database with the one in FILE",
    run: ({ shell, operands }) => shell.database().restore(...schemaAndFile(operands)),
  },
  {
    name: "dump",
    usage: "?PATTERN? ...",
    summary: "Write the database, or the objects LIKE a pattern, as SQL",
    options: {
      "data-only": "Write only the rows",
      nosys: "Leave out SQLite's own tables",
      "preserve-rowids": "Write each row's rowid too",
    },
    run: dump,
  },
  {
    name: "open",
    usage: "?FILE?",
    summary: "Close the database, and open a file or a URL",
    options: { new: "Delete the file first", readonly: "Refuse every write" },
    run: openDatabase,
  },
  {
    name: "output",
    usage: "?FILE?",
    summary: "Send output to FILE, to |COMMAND, or back to the screen",
    options: BOM_OPTION,
    run: redirect,
  },
  {
    name: "once",
    usage: "FILE",
    summary: "Send the output of the next command to FILE or |COMMAND",
    options: BOM_OPTION,
    run(call: DotCall): void {
      redirect(call);
      // This command's own end counts as the first.
      call.shell.outputsLeft = 2;
    },
  },
  {
    name: "read",
    usage: "FILE",
    summary: "Run the commands in FILE, or those that |COMMAND writes",
    run: ({ shell, operands: [name] }) => readScript(shell, name),
  },
];

export async function readScript(shell: Shell, name: string): Promise<boolean> {
  const input = openInput(name);
  try {
    return await shell.runScript(scriptLines(Readable.from(input.chunks(), { objectMode: false })));
  } finally {
    input.close();
  }
}

function schemaAndFile([first, second]: readonly string[]): [schema: string, path: string] {
  return second === undefined ? ["main", first] : [first, second];
}

function dump({ shell, operands, options }: DotCall): Promise<void> {
  const choices = {
    patterns: operands,
    dataOnly: options.has("data-only"),
    noSystemTables: options.has("nosys"),
    preserveRowids: options.has("preserve-rowids"),
  };
  return shell.database().dump(choices, (text) => shell.output.write(text));
}

async function openDatabase({ shell, operands: [name = ":memory:"], options }: DotCall): Promise<void> {
  const { token } = shell.target;
  await shell.closeDatabase();
  try {
    if (options.has("new") && name !== ":memory:") rmSync(name, { force: true });
    shell.target = { name, readonly: options.has("readonly"), token };
    shell.database();
  } catch (error) {
    // What follows was meant for another database, so it must not reach the one before.
    shell.target = { name: ":memory:", readonly: false, token };
    throw error;
  }
}

function redirect({ shell, operands: [name = "stdout"], options }: DotCall): void {
  shell.redirect(shell.standardOutput);
  if (name !== "stdout") shell.redirect(name === "stderr" ? shell.errors : openOutput(name));
  if (options.has("bom")) shell.output.write("\ufeff");
}
