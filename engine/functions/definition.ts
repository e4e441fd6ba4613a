import type { FunctionHost } from "../values/function-host.ts";
import type { TextLocator } from "../values/text-view.ts";
import type { Collation, Evaluator, TaggedEvaluator, TaggedValue } from "../values/value.ts";
import type { TableFinder } from "../virtual/module.ts";
import type { VirtualColumnUse } from "../virtual/scan.ts";

export type { FunctionHost };

/** One place where SQL calls a function, seen while it is compiled. Ask for each argument at most once. */
export interface Call {
  readonly count: number;
  readonly host: FunctionHost;
  /** That of the leftmost argument which has one, else BINARY. */
  readonly collation: Collation;
  /** Set where the result is stored or checked, so that it must not depend on the clock or the time zone. */
  readonly pureIn: "an index" | "a CHECK constraint" | "a generated column" | undefined;
  argument(index: number): Evaluator;
  /** The argument with its JSON tag, if it has one. */
  taggedArgument(index: number): TaggedEvaluator;
  /** For an aggregate: counts bytes that its accumulators keep, or with a negative amount no longer keep. */
  hold?(bytes: number): void;
  /** A quicker way to the argument, where it is a stored column. */
  storedText?(index: number): TextLocator | undefined;
  /**
   * Set where the argument is a column of a virtual table whose scan is still on the row, which it is not after a
   * GROUP BY. Through it, a function such as `bm25` reads more of the row than the column's value.
   */
  virtualColumn?(index: number): VirtualColumnUse | undefined;
  /** For a function that is given a virtual table's name, as `rtreecheck` is. Ask for it now, and use it while running. */
  tables?(): TableFinder;
}

interface Signature {
  /** In lower case. Several definitions may share a name and differ in their argument counts. */
  readonly name: string;
  readonly minArguments: number;
  /** `Infinity` for any number. */
  readonly maxArguments: number;
}

export interface ScalarFunction extends Signature {
  readonly kind: "scalar";
  /** How long equal arguments give an equal result: for ever, during one statement, or not at all. */
  readonly stability: "deterministic" | "statement" | "volatile";
  /** The schema may call it although it is not deterministic, because it checks `Call.pureIn` while it runs. */
  readonly checksPurity?: boolean;
  /** For a date function: the place of its time-value. It reads the clock if that is absent, or is the text 'now'. */
  readonly timeArgument?: number;
  /** Not callable from a view, a trigger or any other part of the schema. */
  readonly directOnly?: boolean;
  bind(call: Call): Evaluator;
  /** For functions that make JSON or pass an argument through. Used in place of `bind` where the tag is read. */
  bindTagged?(call: Call): TaggedEvaluator;
}

/** The state of one aggregate over one group or frame. It reads the current row through its call's arguments. */
export interface Accumulator {
  /** `min` and `max` return whether this row now holds their result; the others return nothing. */
  step(): boolean | undefined;
  /** Takes back the oldest row still counted, which is the current row. Without it, a moving frame starts afresh. */
  inverse?(): void;
  /** The result so far. More steps may follow. */
  value(): TaggedValue;
}

export interface AggregateFunction extends Signature {
  readonly kind: "aggregate";
  /** Returns what makes a fresh accumulator. There may be a million of them, so keep each small. */
  bind(call: Call): () => Accumulator;
}

export type SqlFunction = ScalarFunction | AggregateFunction;
