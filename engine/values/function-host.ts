import type { Integer, Value } from "./value.ts";

/** What a function may ask of the statement that runs it. Ask while running: statements are shared by connections. */
export interface FunctionHost {
  changes(): number;
  totalChanges(): number;
  lastInsertRowid(): Integer;
  /** A claim of the caller, where the host knows its callers. */
  claim?(name: string): Value;
  /** Unix time in milliseconds, the same throughout one statement. */
  now(): number;
  /** The most bytes that a text or blob may have. Check it before building a large one. */
  maxLength(): number;
  /** Counts work that grows with a value's size against the statement's budget. It throws when that is spent. */
  spend(steps: number): void;
  /** The JSON functions set it, and the host drops it when the run ends. */
  lastJson?: LastJson | undefined;
}

/** A query often reads one document many times running, so what is known of the last one is kept. */
export interface LastJson {
  text: string;
  jsonb: Uint8Array | undefined;
  isStrict: boolean;
  seeks: number;
}
