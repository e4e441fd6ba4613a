import { toDouble } from "../../values/convert.ts";
import { real, type Value } from "../../values/value.ts";
import { columnOf } from "../index/positions.ts";
import type { MatchedRow } from "./row.ts";

const K1 = 1.2;
const B = 0.75;
/** A phrase that half of the rows have would otherwise count for nothing, or against a row. */
const LEAST_RARITY = 1e-6;

/** The inverse document frequency of a phrase that is in so many of the rows. */
export function rarity(matching: number, rows: number): number {
  const value = Math.log((rows - matching + 0.5) / (matching + 0.5));
  return value <= 0 ? LEAST_RARITY : value;
}

/** Lower is better. A column without a weight has 1. */
export function score(row: MatchedRow, weights: readonly number[]): number {
  const { meanSize, rarities } = row.statistics();
  const hits = row.hits();
  const damping = K1 * (1 - B + (B * row.size()) / meanSize);
  let sum = 0;
  for (let phrase = 0; phrase < hits.length; phrase++) {
    const { items, count } = hits[phrase];
    let frequency = count;
    if (weights.length > 0) {
      frequency = 0;
      for (let hit = 0; hit < count; hit++) {
        const column = columnOf(items[hit]);
        frequency += column < weights.length ? weights[column] : 1;
      }
    }
    sum += rarities[phrase] * ((frequency * (K1 + 1)) / (frequency + damping));
  }
  return -sum;
}

export function bm25(row: MatchedRow, args: readonly Value[]): Value {
  return real(score(row, args.map(toDouble)));
}
