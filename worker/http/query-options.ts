import { badRequest } from "./errors.ts";

/** A query's parameters. A misspelt one is refused, since ignoring it would give something other than was asked for. */
export function readQuery<Name extends string>(url: string, names: readonly Name[]): Partial<Record<Name, string>> {
  const given = [...new URL(url).searchParams];
  const [unknown] = given.find(([name]) => !names.includes(name as Name)) ?? [];
  if (unknown === undefined) return Object.fromEntries(given) as Partial<Record<Name, string>>;
  const hint = names.length === 0 ? "This route takes none." : `The options are ${names.join(", ")}.`;
  throw badRequest(`There is no option "${unknown}".`, hint);
}

export function wholeNumber(name: string, text: string | null | undefined): number {
  if (/^\d{1,15}$/.test(text ?? "")) return Number(text);
  throw badRequest(`The option "${name}" must be given as a whole number.`);
}
