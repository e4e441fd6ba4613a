import type { Shell } from "../shell.ts";

export interface DotCall {
  readonly shell: Shell;
  readonly operands: readonly string[];
  /** By name without dashes. One that takes no value maps to the empty string. */
  readonly options: ReadonlyMap<string, string>;
}

export interface DotCommand {
  readonly name: string;
  /** Its operands, the optional ones between question marks and a repeated one before `...`. */
  readonly usage: string;
  readonly summary: string;
  /** Each option with the name of its value, if it takes one, and what it does. */
  readonly options?: Readonly<Record<string, string>>;
  /** False says that it has failed, and has told the user why. */
  run(call: DotCall): unknown;
}

/** Its message is printed as it is. */
export class UsageError extends Error {}

const WORD = /'([^']*)'?|"((?:\\.|[^"])*)"?|(\S+)/gs;
const ESCAPES: Readonly<Record<string, string>> = { a: "\x07", b: "\b", t: "\t", n: "\n", v: "\v", f: "\f", r: "\r" };

/** Splits at blanks. Backslash escapes hold everywhere but between single quotes. */
export function splitWords(line: string): string[] {
  return [...line.matchAll(WORD)].map(
    ([, literal, quoted, bare]) =>
      literal ??
      (quoted ?? bare).replace(/\\(?:([0-7]{1,3})|(.))/gs, (_, octal: string | undefined, sign: string) =>
        octal === undefined ? (ESCAPES[sign] ?? sign) : String.fromCharCode(Number.parseInt(octal, 8)),
      ),
  );
}

export function usageOf({ name, usage, options }: DotCommand): string {
  return [`.${name}`, options && "?OPTIONS?", usage].filter(Boolean).join(" ");
}

export function parseCall(command: DotCommand, words: readonly string[], shell: Shell): DotCall {
  const operands: string[] = [];
  const options = new Map<string, string>();
  const wrongUse = (problem: string = ""): UsageError => new UsageError(`${problem}Usage: ${usageOf(command)}`);
  for (let index = 0; index < words.length; index++) {
    const name = command.options && /^--?(\w.*)/.exec(words[index])?.[1];
    const option = Object.keys(command.options ?? {}).find((known) => known.split(" ")[0] === name);
    if (name === undefined) operands.push(words[index]);
    else if (option === undefined) throw wrongUse(`Unknown option ${words[index]}. `);
    else if (option !== name && index + 1 === words.length) throw wrongUse(`${words[index]} needs a value. `);
    else options.set(name, option === name ? "" : words[++index]);
  }
  const expected = command.usage.split(" ").filter(Boolean);
  const required = expected.filter((word) => !word.startsWith("?") && word !== "...").length;
  if (operands.length < required || (operands.length > expected.length && !expected.includes("..."))) throw wrongUse();
  return { shell, operands, options };
}

/** As in `sqlite3`, a word that is neither is taken for "no", with a warning. */
export function parseSwitch(word: string, shell: Shell): boolean {
  if (/^\d+$/.test(word)) return Number(word) !== 0;
  if (!/^(on|off|yes|no)$/i.test(word)) shell.warn(`ERROR: Not a boolean value: "${word}". Assuming "no".`);
  return /^(on|yes)$/i.test(word);
}

export function parseCount(word: string): number {
  return Number.parseInt(word, 10) || 0;
}
