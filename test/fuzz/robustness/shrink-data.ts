type Test = (smaller: unknown) => Promise<boolean>;

const WORDS = /\w+\s*|[\s\S]/gu;

async function dropRuns<Item>(items: readonly Item[], fails: (rest: Item[]) => Promise<boolean>): Promise<Item[]> {
  let kept = [...items];
  for (let length = kept.length; length >= 1; length = length === 1 ? 0 : Math.ceil(length / 2)) {
    for (let start = 0; start < kept.length; ) {
      const rest = kept.toSpliced(start, length);
      if (await fails(rest)) kept = rest;
      else start += length;
    }
  }
  return kept;
}

/** Tries each pair of brackets with a single value in it, since dropping a run seldom keeps them balanced. */
async function emptyBrackets(text: string, fails: Test): Promise<string> {
  let best = text;
  for (let open = best.indexOf("("); open >= 0; open = best.indexOf("(", open + 1)) {
    let close = open + 1;
    for (let depth = 1; close < best.length; close++) {
      depth += Number(best[close] === "(") - Number(best[close] === ")");
      if (depth === 0) break;
    }
    for (const middle of ["1", "(1)", "(SELECT 1)"]) {
      const smaller = best.slice(0, open) + middle + best.slice(close + 1);
      if (smaller.length >= best.length || !(await fails(smaller))) continue;
      best = smaller;
      break;
    }
  }
  return best;
}

async function shrinkPart(part: unknown, fails: Test, hasText: boolean): Promise<unknown> {
  if (typeof part === "string") {
    if (!hasText) return part;
    const words = (await emptyBrackets(part, fails)).match(WORDS) ?? [];
    return (await dropRuns(words, (rest) => fails(rest.join("")))).join("");
  }
  if (part instanceof Uint8Array)
    return Uint8Array.from(await dropRuns([...part], (rest) => fails(Uint8Array.from(rest))));
  if (typeof part !== "object" || part === null) return part;
  const isList = Array.isArray(part);
  const entries = isList ? Object.entries(await dropRuns(part, fails)) : Object.entries(part);
  const rebuild = (from: [string, unknown][]) => (isList ? from.map(([, value]) => value) : Object.fromEntries(from));
  for (let at = entries.length - 1; at >= 0; at--) {
    const [key, value] = entries[at];
    entries[at] = [
      key,
      await shrinkPart(value, (smaller) => fails(rebuild(entries.with(at, [key, smaller]))), hasText),
    ];
  }
  return rebuild(entries);
}

/** Drops items from every list, then words from every text, for as long as the case `fails` and time is left. */
export async function shrinkData(input: unknown, fails: Test, milliseconds: number): Promise<unknown> {
  const deadline = performance.now() + milliseconds;
  const late = new Error("out of time");
  let best = input;
  const remember = async (smaller: unknown) => {
    if (performance.now() > deadline) throw late;
    const stillFails = await fails(smaller);
    if (stillFails) best = smaller;
    return stillFails;
  };
  try {
    for (const hasText of [false, true, true]) await shrinkPart(best, remember, hasText);
  } catch (error) {
    if (error !== late) throw error;
  }
  return best;
}
