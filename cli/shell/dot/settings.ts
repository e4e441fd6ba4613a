import { alignsColumns, MODES, type Settings } from "../settings.ts";
import { type DotCall, type DotCommand, parseCount, parseSwitch } from "./dot-command.ts";

const DEFAULT_WRAP = 60;
const MAX_WIDTH = 30_000;
const LABEL_WIDTH = 12;
/** What a shortened name means: the first of these that it starts. */
const MODE_NAMES = ["line", "column", "list", "html", "csv", "tabs", ...MODES] as const;

export const SETTING_COMMANDS: readonly DotCommand[] = [
  toggle("bail", "Stop a script at its first error"),
  toggle("echo", "Write each command before it runs"),
  toggle("headers", "Write the names of the columns"),
  toggle("timer", "Write the time that each statement takes"),
  {
    name: "explain",
    usage: "?on|off|auto?",
    summary: "Lay out every result, none, or only that of EXPLAIN as a plan",
    run({ shell, operands: [word = "on"] }: DotCall): void {
      shell.settings.explain = word === "auto" ? word : onOrOff(parseSwitch(word, shell));
    },
  },
  {
    name: "mode",
    usage: "?MODE? ?TABLE?",
    summary: `Set the output mode: ${MODES.join(" ")}`,
    options: {
      "wrap N": `Wrap cells at N characters (${DEFAULT_WRAP}; 0 never wraps)`,
      "wordwrap on|off": "Wrap between words",
      ww: "The same as --wordwrap on",
      quote: "Write cells as SQL literals",
      noquote: "Write cells as they are",
    },
    run: setMode,
  },
  texts("nullvalue", "STRING", "Write STRING in place of NULL", ["nullValue"]),
  texts("prompt", "?MAIN? ?CONTINUE?", "Set the prompts", ["prompt", "continuation"]),
  texts("separator", "COL ?ROW?", "Set the separators of columns and rows", ["columnSeparator", "rowSeparator"]),
  { name: "show", usage: "", summary: "List the settings", run: show },
  {
    name: "timeout",
    usage: "?MS?",
    summary: "Wait up to MS milliseconds for a lock",
    async run({ shell, operands: [word = "0"] }: DotCall): Promise<void> {
      (await shell.database().execute(`PRAGMA busy_timeout = ${parseCount(word)}`)).close();
    },
  },
  {
    name: "width",
    usage: "?NUM? ...",
    summary: "Set the widths of aligned columns; a negative one aligns right",
    run({ shell, operands }: DotCall): void {
      shell.settings.widths = operands.map((word) => Math.max(-MAX_WIDTH, Math.min(parseCount(word), MAX_WIDTH)));
    },
  },
];

function toggle(name: "bail" | "echo" | "headers" | "timer", summary: string): DotCommand {
  const run = ({ shell, operands: [word] }: DotCall): void => {
    shell.settings[name] = parseSwitch(word, shell);
  };
  return { name, usage: "on|off", summary, run };
}

type TextSetting = "nullValue" | "prompt" | "continuation" | "columnSeparator" | "rowSeparator";

function texts(name: string, usage: string, summary: string, keys: readonly TextSetting[]): DotCommand {
  const run = ({ shell, operands }: DotCall): void => {
    for (const [index, text] of operands.entries()) shell.settings[keys[index]] = text;
  };
  return { name, usage, summary, run };
}

function setMode({ shell, operands: [word, table = "table"], options }: DotCall): void {
  const { settings } = shell;
  if (word === undefined && options.size === 0) {
    shell.output.write(`current output mode: ${describeMode(settings)}\n`);
    return;
  }
  const given = word === "qbox" ? "box" : (word ?? settings.mode);
  const mode = MODE_NAMES.find((name) => name.startsWith(given) || `${name}s` === given);
  if (mode === undefined) throw new Error(`mode should be one of: ${MODES.join(" ")}`);
  settings.setMode(mode);
  if (mode === "column") settings.headers ??= true;
  if (mode === "insert") settings.insertTable = table;
  settings.cells = {
    wrap: parseCount(options.get("wrap") ?? `${DEFAULT_WRAP}`),
    wordWrap: options.has("ww") || parseSwitch(options.get("wordwrap") ?? "off", shell),
    quote: (word === "qbox" || options.has("quote")) && !options.has("noquote"),
  };
}

function describeMode({ mode, explain, cells: { wrap, wordWrap, quote } }: Settings): string {
  if (explain === "on") return "explain";
  if (!alignsColumns(mode)) return mode;
  return `${mode} --wrap ${wrap} --wordwrap ${onOrOff(wordWrap)} --${quote ? "" : "no"}quote`;
}

function show({ shell: { settings, output, target } }: DotCall): void {
  const lines = {
    echo: onOrOff(settings.echo),
    eqp: "off",
    explain: settings.explain,
    headers: onOrOff(settings.headers),
    mode: describeMode(settings),
    nullvalue: cString(settings.nullValue),
    output: output.name,
    colseparator: cString(settings.columnSeparator),
    rowseparator: cString(settings.rowSeparator),
    stats: "off",
    width: settings.widths.map((width) => `${width} `).join(""),
    filename: target.name,
  };
  for (const [label, value] of Object.entries(lines)) output.write(`${label.padStart(LABEL_WIDTH)}: ${value}\n`);
}

function onOrOff(on: boolean | undefined): "on" | "off" {
  return on ? "on" : "off";
}

/** In double quotes, with every byte that is not printable ASCII escaped. */
export function cString(text: string): string {
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
  const escaped = text.replace(/["\\]|[^ -~]/gu, (sign) =>
    '"\\\t\n\r'.includes(sign) ? JSON.stringify(sign).slice(1, -1) : [...Buffer.from(sign)].map(octal).join(""),
  );
  return `"${escaped}"`;
}
