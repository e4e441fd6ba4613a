import { distance } from "fastest-levenshtein";

const MAX_NAME_LENGTH = 100;

/** A sentence that suggests the one of `names` that was probably meant, if one is close. */
export function nearestName(wanted: string, names: readonly string[]): string | undefined {
  if (wanted.length > MAX_NAME_LENGTH) return undefined;
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const name of names) {
    const edits = distance(wanted.toLowerCase(), name.slice(0, MAX_NAME_LENGTH).toLowerCase());
    if (edits < Math.min(least, name.length)) [nearest, least] = [name, edits];
  }
  return nearest === undefined ? undefined : `Perhaps you meant "${nearest}".`;
}
