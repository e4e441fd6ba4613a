import type { Accumulator, AggregateFunction } from "../../functions/definition.ts";
import type { Expr } from "../../resolve/tree.ts";
import {
  type Collation,
  type Evaluator,
  JsonText,
  type TaggedEvaluator,
  type TaggedValue,
  untag,
  type Value,
} from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import { compileTagged, mayBeTagged } from "../expression/value.ts";
import type { Allowance } from "../memory.ts";

/** Whoever holds the row that stored arguments are read from. */
export interface Holder {
  readonly row: readonly Value[];
}

/** The arguments of an aggregate, which may have to wait in a row before it reads them. */
export class Arguments {
  /** How many values `store` writes. An argument that may carry a JSON tag takes a second one. */
  readonly width: number;
  readonly readers: readonly TaggedEvaluator[];
  private readonly taggable: readonly boolean[];

  constructor(readers: readonly TaggedEvaluator[], taggable: readonly boolean[]) {
    this.readers = readers;
    this.taggable = taggable;
    this.width = readers.length + taggable.filter(Boolean).length;
  }

  static compile(compiler: Compiler, exprs: readonly Expr[]): Arguments {
    const taggable = exprs.map((expr: Expr): boolean => mayBeTagged(compiler, expr));
    const compile = (expr: Expr, index: number): TaggedEvaluator =>
      taggable[index] ? compileTagged(compiler, expr) : compiler.value(expr);
    return new Arguments(exprs.map(compile), taggable);
  }

  withReaders(readers: readonly TaggedEvaluator[]): Arguments {
    return new Arguments(readers, this.taggable);
  }

  plain(index: number): Evaluator {
    const read = this.readers[index];
    return this.taggable[index] ? (): Value => untag(read()) : (read as Evaluator);
  }

  /** Writes the values from `start` on, and the marks of their tags after them. */
  store(row: Value[], start: number): void {
    const { readers, taggable } = this;
    let mark = start + readers.length;
    for (let index = 0; index < readers.length; index++) {
      const value = readers[index]();
      row[start + index] = untag(value);
      if (taggable[index]) row[mark++] = value instanceof JsonText ? 1 : 0;
    }
  }

  /** The same arguments, read back from where `store` put them. */
  stored(holder: Holder, start: number): Arguments {
    let marks = start + this.readers.length;
    const readers = this.taggable.map((taggable: boolean, index: number): TaggedEvaluator => {
      const slot = start + index;
      if (!taggable) return (): Value => holder.row[slot];
      const mark = marks++;
      return (): TaggedValue => (holder.row[mark] === 1 ? new JsonText(holder.row[slot] as string) : holder.row[slot]);
    });
    return new Arguments(readers, this.taggable);
  }

  /** Binds a function to the first `count` arguments. What its accumulators keep is added to `allowance`. */
  bind(definition: AggregateFunction, count: number, collation: Collation, allowance: Allowance): () => Accumulator {
    const argument = (index: number): Evaluator => this.plain(index);
    const taggedArgument = (index: number): TaggedEvaluator => this.readers[index];
    const hold = (bytes: number): void => allowance.add(bytes);
    const host = allowance.runtime;
    return definition.bind({ count, host, collation, pureIn: undefined, argument, taggedArgument, hold });
  }
}
