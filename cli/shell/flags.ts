import { TOKEN_SOURCES } from "../service/credentials.ts";
import { MODES, type ModeName } from "./settings.ts";
import type { Shell } from "./shell.ts";

/** What the command line asks for, besides the settings that it makes. */
export interface Invocation {
  readonly shell: Shell;
  /** The commands after the database's name. With any, standard input is not read. */
  readonly commands: string[];
  /** The commands of `-cmd`, which run first. */
  readonly firstCommands: string[];
  initFile?: string;
  interactive?: boolean;
  modeIsChosen?: boolean;
}

interface Flag {
  /** Its name, and that of its value if it takes one. */
  readonly usage: string;
  readonly summary: string;
  apply(invocation: Invocation, value: string): void;
}

const FLAGS: readonly Flag[] = [
  setting("bail", "stop at the first error", () => ({ bail: true })),
  {
    usage: "batch",
    summary: "show no prompt",
    apply: (invocation) => Object.assign(invocation, { interactive: false }),
  },
  {
    usage: "cmd COMMAND",
    summary: "run COMMAND first",
    apply: ({ firstCommands }, value) => firstCommands.push(value),
  },
  setting("echo", "write each command before it runs", () => ({ echo: true })),
  setting("header", "write the names of the columns", () => ({ headers: true })),
  setting("noheader", "leave them out", () => ({ headers: false })),
  {
    usage: "init FILE",
    summary: "run FILE first",
    apply: (invocation, initFile) => Object.assign(invocation, { initFile }),
  },
  {
    usage: "interactive",
    summary: "show a prompt, even on a pipe",
    apply: (invocation) => Object.assign(invocation, { interactive: true }),
  },
  setting("newline SEP", "set the separator of rows", (rowSeparator) => ({ rowSeparator })),
  setting("nullvalue TEXT", "write TEXT in place of NULL", (nullValue) => ({ nullValue })),
  {
    usage: "readonly",
    summary: "refuse every write",
    apply: ({ shell }) => Object.assign(shell.target, { readonly: true }),
  },
  setting("separator SEP", "set the separator of columns", (columnSeparator) => ({ columnSeparator })),
  {
    usage: "token TOKEN",
    summary: `for a URL; ${TOKEN_SOURCES}`,
    apply: ({ shell }, token) => Object.assign(shell.target, { token }),
  },
];

export const SHELL_HELP: string = `
The shell opens a SQLite file or a database's URL, and works as sqlite3 does. Enter .help there for its commands.

Shell options:
${FLAGS.map(({ usage, summary }) => `  -${usage.padEnd(16)} ${summary}`).join("\n")}
  ${"-MODE".padEnd(17)} ${MODES.join(", ")}`;

/** Flags take one dash or two, and may stand anywhere before `--`. */
export function parseFlags(words: readonly string[], shell: Shell): Invocation {
  const invocation: Invocation = { shell, commands: [], firstCommands: [] };
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    // SQL that starts with a comment is no flag.
    const name = /^--?(\S+)$/.exec(word)?.[1].replace(/headers$/, "header");
    const flag = FLAGS.find(({ usage }) => usage.split(" ")[0] === name);
    const mode = MODES.find((known) => known === name);
    if (word === "--") {
      invocation.commands.push(...words.slice(index + 1));
      break;
    }
    if (name === undefined) invocation.commands.push(word);
    else if (mode !== undefined) chooseMode(invocation, mode);
    else if (flag === undefined) throw new Error(`unknown option: ${word}\nUse -help for a list of options.`);
    else if (flag.usage !== name && index + 1 === words.length) throw new Error(`missing argument to ${word}`);
    else flag.apply(invocation, flag.usage === name ? "" : words[++index]);
  }
  Object.assign(shell.target, { name: invocation.commands.shift() ?? ":memory:" });
  return invocation;
}

function setting(usage: string, summary: string, changes: (value: string) => Partial<Shell["settings"]>): Flag {
  return { usage, summary, apply: ({ shell }, value) => Object.assign(shell.settings, changes(value)) };
}

/** Unlike `.mode`, most flags leave the separators alone. */
function chooseMode(invocation: Invocation, mode: ModeName): void {
  const { settings } = invocation.shell;
  invocation.modeIsChosen = true;
  if (mode === "tabs" || mode === "ascii" || mode === "quote") settings.setMode(mode);
  else settings.mode = mode;
  if (mode === "csv") settings.columnSeparator = ",";
}
