import { charge } from "../../meter.ts";
import type { Integer } from "../../values/value.ts";
import type { Positions } from "../index/positions.ts";

/** Rowids in rising order. Once a call has returned false, none may follow. */
interface Rowids {
  readonly rowid: Integer;
  /** Goes on to the first row that is not below the target, which may be the current one. */
  seek(target: Integer): boolean;
}

/**
 * Finds the rows of one part of a query in two stages. Moving goes to a row that has the right terms, and `matches`
 * then looks at their positions, so that this is done only for the rows that all the other parts allow.
 */
export interface Matcher extends Rowids {
  readonly phraseCount: number;
  first(): boolean;
  next(): boolean;
  matches(): boolean;
  /** In a row that it matches: sets the positions of those of its phrases that make it match. */
  reportHits(reported: Positions[], firstPhrase: number): void;
}

/** Moves all of them on to the next rowid that they share. */
export function align(all: readonly Rowids[]): boolean {
  let target = all[0].rowid;
  if (all.length > 4) charge(all.length >> 2);
  for (let index = 1, agreed = 1; agreed < all.length; index++) {
    if (index === all.length) index = 0;
    const rowids = all[index];
    if (rowids.rowid < target && !rowids.seek(target)) return false;
    agreed = rowids.rowid === target ? agreed + 1 : 1;
    target = rowids.rowid;
  }
  return true;
}

function countPhrases(operands: readonly Matcher[]): number {
  return operands.reduce((sum: number, operand: Matcher): number => sum + operand.phraseCount, 0);
}

export class AndMatcher implements Matcher {
  rowid: Integer = 0;
  readonly phraseCount: number;
  private readonly operands: readonly Matcher[];

  constructor(operands: readonly Matcher[]) {
    this.operands = operands;
    this.phraseCount = countPhrases(operands);
  }

  first(): boolean {
    return this.operands.every((operand: Matcher): boolean => operand.first()) && this.settle();
  }

  next(): boolean {
    return this.operands[0].next() && this.settle();
  }

  seek(target: Integer): boolean {
    return this.rowid >= target || (this.operands[0].seek(target) && this.settle());
  }

  matches(): boolean {
    const { operands } = this;
    for (let index = 0; index < operands.length; index++) if (!operands[index].matches()) return false;
    return true;
  }

  reportHits(reported: Positions[], firstPhrase: number): void {
    const { operands } = this;
    for (let index = 0, phrase = firstPhrase; index < operands.length; phrase += operands[index++].phraseCount) {
      operands[index].reportHits(reported, phrase);
    }
  }

  private settle(): boolean {
    if (!align(this.operands)) return false;
    this.rowid = this.operands[0].rowid;
    return true;
  }
}

export class OrMatcher implements Matcher {
  rowid: Integer = 0;
  readonly phraseCount: number;
  /** Those that have rows left, and the number of each one's first phrase. */
  private readonly operands: Matcher[];
  private readonly firstPhrases: number[] = [];

  constructor(operands: Matcher[]) {
    this.operands = operands;
    let count = 0;
    for (const operand of operands) {
      this.firstPhrases.push(count);
      count += operand.phraseCount;
    }
    this.phraseCount = count;
  }

  first(): boolean {
    for (let index = this.operands.length - 1; index >= 0; index--) if (!this.operands[index].first()) this.drop(index);
    return this.settle();
  }

  next(): boolean {
    const { operands, rowid } = this;
    for (let index = operands.length - 1; index >= 0; index--) {
      if (operands[index].rowid === rowid && !operands[index].next()) this.drop(index);
    }
    return this.settle();
  }

  seek(target: Integer): boolean {
    if (this.rowid >= target) return true;
    for (let index = this.operands.length - 1; index >= 0; index--)
      if (!this.operands[index].seek(target)) this.drop(index);
    return this.settle();
  }

  matches(): boolean {
    const { operands, rowid } = this;
    for (let index = 0; index < operands.length; index++) {
      if (operands[index].rowid === rowid && operands[index].matches()) return true;
    }
    return false;
  }

  reportHits(reported: Positions[], firstPhrase: number): void {
    const { operands, rowid } = this;
    for (let index = 0; index < operands.length; index++) {
      const operand = operands[index];
      if (operand.rowid === rowid && operand.matches())
        operand.reportHits(reported, firstPhrase + this.firstPhrases[index]);
    }
  }

  private drop(index: number): void {
    const { operands, firstPhrases } = this;
    operands[index] = operands[operands.length - 1];
    firstPhrases[index] = firstPhrases[operands.length - 1];
    operands.pop();
  }

  private settle(): boolean {
    const { operands } = this;
    if (operands.length === 0) return false;
    if (operands.length > 4) charge(operands.length >> 2);
    let { rowid } = operands[0];
    for (let index = 1; index < operands.length; index++)
      if (operands[index].rowid < rowid) rowid = operands[index].rowid;
    this.rowid = rowid;
    return true;
  }
}

export class NotMatcher implements Matcher {
  rowid: Integer = 0;
  readonly phraseCount: number;
  private readonly wanted: Matcher;
  /** Undefined once it has no rows left. */
  private unwanted: Matcher | undefined;

  constructor(operands: readonly Matcher[]) {
    [this.wanted, this.unwanted] = operands;
    this.phraseCount = countPhrases(operands);
  }

  first(): boolean {
    if (!this.unwanted?.first()) this.unwanted = undefined;
    return this.settle(this.wanted.first());
  }

  next(): boolean {
    return this.settle(this.wanted.next());
  }

  seek(target: Integer): boolean {
    return this.settle(this.wanted.seek(target));
  }

  matches(): boolean {
    if (!this.wanted.matches()) return false;
    if (!this.unwanted?.seek(this.rowid)) this.unwanted = undefined;
    return this.unwanted?.rowid !== this.rowid || !this.unwanted.matches();
  }

  reportHits(reported: Positions[], firstPhrase: number): void {
    this.wanted.reportHits(reported, firstPhrase);
  }

  private settle(more: boolean): boolean {
    this.rowid = this.wanted.rowid;
    return more;
  }
}
