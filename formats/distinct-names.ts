import { foldName } from "../engine/sql-text.ts";

/** Numbers each repeat of a name, as in `id`, `id_2`, so that SQL tells them all apart. */
export function distinctNames(names: readonly string[]): string[] {
  const given = new Set(names.map(foldName));
  const lastNumbers = new Map<string, number>();
  return names.map((name) => {
    const key = foldName(name);
    let number = (lastNumbers.get(key) ?? 0) + 1;
    while (number > 1 && given.has(`${key}_${number}`)) number++;
    lastNumbers.set(key, number);
    return number === 1 ? name : `${name}_${number}`;
  });
}
