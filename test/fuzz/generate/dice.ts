import type { Random } from "../../support/random.ts";

/** Runs one of the makers, each as often as its weight says. */
export function choose<Result>(random: Random, ...choices: [weight: number, make: () => Result][]): Result {
  let rest = random.next() * choices.reduce((sum, [weight]) => sum + weight, 0);
  for (const [weight, make] of choices) {
    rest -= weight;
    if (rest < 0) return make();
  }
  throw new Error("no choice has a weight");
}

export function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** Up to `count` of the items, in any order. */
export function sample<Item>(random: Random, items: readonly Item[], count: number): Item[] {
  const rest = [...items];
  return times(Math.min(count, rest.length), () => rest.splice(random.int(0, rest.length - 1), 1)[0]);
}
