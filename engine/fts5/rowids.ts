import { KeyedPositions } from "../sort/radix.ts";
import { type Integer, integer } from "../values/value.ts";
import { discard, grown } from "./bytes.ts";

/** The sum of two rowids or distances, which wraps around at 64 bits as the stored distances do. */
export function addRowids(left: Integer, right: Integer): Integer {
  if (typeof left === "number" && typeof right === "number" && Number.isSafeInteger(left + right)) return left + right;
  return integer(BigInt.asIntN(64, BigInt(left) + BigInt(right)));
}

/** What is stored to get from one rowid to a later one. */
export function distance(from: Integer, to: Integer): Integer {
  return addRowids(to, negate(from));
}

export function negate(rowid: Integer): Integer {
  return typeof rowid === "number" ? 0 - rowid : -rowid;
}

/** The next integer, which may be one too large for a rowid. */
export function successor(rowid: Integer): Integer {
  return typeof rowid === "number" && rowid < Number.MAX_SAFE_INTEGER ? rowid + 1 : integer(BigInt(rowid) + 1n);
}

/** Rowids in a typed array, with the rare one that a double cannot hold kept beside it. */
export class RowidList {
  length = 0;
  private numbers: Float64Array = new Float64Array(8);
  private wide: Map<number, bigint> | undefined = undefined;

  push(rowid: Integer): void {
    if (this.length === this.numbers.length) this.numbers = grown(this.numbers, 0);
    this.set(this.length++, rowid);
  }

  set(index: number, rowid: Integer): void {
    if (typeof rowid === "number") {
      this.numbers[index] = rowid;
      this.wide?.delete(index);
    } else {
      this.wide ??= new Map();
      this.wide.set(index, rowid);
    }
  }

  at(index: number): Integer {
    const number = this.wide?.get(index) ?? this.numbers[index];
    // A double that is read from the array would be boxed by whatever keeps it.
    return typeof number === "number" && (number | 0) === number ? number | 0 : number;
  }

  /** The indexes in the order of their rowids. Those of equal rowids stay in their own order. */
  order(): Int32Array {
    const { length, numbers } = this;
    const sorted = new KeyedPositions(length);
    let least = Infinity;
    let most = -Infinity;
    for (let index = 0; index < length; index++) {
      least = Math.min(least, numbers[index]);
      most = Math.max(most, numbers[index]);
    }
    if (this.wide !== undefined || most - least >= 2 ** 31) {
      return sorted.positions.sort((left: number, right: number): number => {
        const [first, second] = [this.at(left), this.at(right)];
        return first < second ? -1 : first > second ? 1 : left - right;
      });
    }
    for (let index = 0; index < length; index++) sorted.keys[index] = numbers[index] - least;
    sorted.sort(0, length);
    return sorted.positions;
  }

  release(): void {
    discard(this.numbers);
  }
}

/** Frees what `RowidList.order` gave. */
export function discardOrder(order: Int32Array): void {
  if (order.length > 1024) discard(new Uint8Array(order.buffer));
}
