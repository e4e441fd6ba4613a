import { SqlError } from "../../errors.ts";
import { toInteger } from "../../values/convert.ts";
import type { Value } from "../../values/value.ts";
import { damaged } from "../damage.ts";
import { toInt32 } from "../settings.ts";
import { loadText } from "../table.ts";
import { excerpt, type Instance, instancesIn } from "./excerpt.ts";
import type { MatchedRow } from "./row.ts";

const MAX_TOKENS = 64;
// A window scores for each phrase that it shows, a little for each repeat, and for starting where a sentence does.
const PHRASE_SCORE = 1000;
const SENTENCE_SCORE = 100;
const OPENING_SCORE = 120;
const [FULL_STOP, COLON] = [0x2e, 0x3a];

interface Choice {
  readonly column: number;
  readonly start: number;
  readonly score: number;
  readonly instances?: readonly Instance[];
}

export function requireArguments(name: string, args: readonly Value[], count: number): void {
  if (args.length !== count) throw new SqlError(`wrong number of arguments to function ${name}()`);
}

export function outOfRange(): SqlError {
  return new SqlError("column index out of range", "SQLITE_RANGE");
}

export function snippet(row: MatchedRow, args: readonly Value[]): Value {
  requireArguments("snippet", args, 5);
  const [, open, close, ellipsis] = args;
  const wanted = toInt32(args[0]);
  const length = Math.min(Math.max(Number(toInteger(args[4])), 0), MAX_TOKENS);
  if (wanted >= row.table.columnCount) throw outOfRange();
  let best: Choice = { column: Math.max(wanted, 0), start: 0, score: 0 };
  for (let column = 0; column < row.table.columnCount; column++) {
    if (wanted < 0 || wanted === column) best = chooseWindow(row, column, length, best);
  }
  const value = row.value(best.column);
  if (value === null) return null;
  const last = best.start + length - 1;
  const reachesEnd = last >= row.sizes()[best.column] - 1;
  const window = { first: best.start, last: last < 0 ? undefined : last, ellipsis, reachesEnd };
  return excerpt(row, value, [open, close], best.instances ?? instancesIn(row, best.column), window);
}

/** The best window of the column, if that is better than the best so far. */
function chooseWindow(row: MatchedRow, column: number, length: number, bestSoFar: Choice): Choice {
  const instances = instancesIn(row, column);
  if (instances.length === 0) return bestSoFar;
  const size = row.sizes()[column];
  const sentences = size > length ? sentenceStarts(row, column, instances[instances.length - 1].first) : [];
  /** For each phrase, the last window in which it was seen. */
  const seenIn: number[] = new Array(row.phrases.length).fill(0);
  let windows = 0;
  let shownEnd = 0;
  const scoreFrom = (start: number, firstInstance: number): number => {
    let score = 0;
    let index = firstInstance;
    for (windows++; index < instances.length && instances[index].first < start + length; index++) {
      const { phrase, last } = instances[index];
      score += seenIn[phrase] === windows ? 1 : PHRASE_SCORE;
      seenIn[phrase] = windows;
      shownEnd = last + 1;
    }
    row.pay(2 * (index - firstInstance));
    return score;
  };
  let best = bestSoFar;
  let sentence = -1;
  for (let index = 0; index < instances.length; index++) {
    const { first } = instances[index];
    if (size >= 0 && first > size) throw damaged();
    if (first === instances[index - 1]?.first) continue;
    let score = scoreFrom(first, index);
    if (score > best.score) {
      const centred = first - Math.trunc((length - (shownEnd - first)) / 2);
      best = { column, start: Math.max(0, Math.min(centred, size - length)), score, instances };
    }
    while (sentences[sentence + 1] <= first) sentence++;
    const start = sentences[sentence];
    if (!(start < first)) continue;
    let from = index;
    while (from > 0 && instances[from - 1].first >= start) from--;
    row.pay(index - from);
    score = scoreFrom(start, from) + (start === 0 ? OPENING_SCORE : SENTENCE_SCORE);
    if (score > best.score) best = { column, start, score, instances };
  }
  return best;
}

function isBlank(byte: number): boolean {
  return byte === 0x20 || byte === 0x09 || byte === 0x0a || byte === 0x0d;
}

/** The first token, and those up to `lastToken` that follow a full stop or a colon and some space. */
function sentenceStarts(row: MatchedRow, column: number, lastToken: number): number[] {
  const { bytes, length } = loadText(row.value(column));
  const { tokenizer } = row.table;
  const starts: number[] = [];
  row.pay(length);
  tokenizer.reset(bytes, 0, length);
  for (let token = 0; token <= lastToken && tokenizer.nextWord(); token++) {
    let at = tokenizer.start - 1;
    while (at >= 0 && isBlank(bytes[at])) at--;
    const followsStop = at >= 0 && at < tokenizer.start - 1 && (bytes[at] === FULL_STOP || bytes[at] === COLON);
    if (token === 0 || followsStop) starts.push(token);
  }
  return starts;
}
