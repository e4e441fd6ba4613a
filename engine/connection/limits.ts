import type { RunLimits } from "../run/session.ts";
import { DEFAULT_PARSE_LIMITS, type ParseLimits } from "../syntax/limits.ts";

export interface Limits extends RunLimits, ParseLimits {
  /** The work of one statement. A step is about one row visited. */
  readonly steps: number;
  /** Bytes in one text or blob. */
  readonly valueLength: number;
  /** How deep triggers and foreign key actions may nest. */
  readonly triggerDepth: number;
  /** Databases attached at one time. */
  readonly attached: number;
}

const MIB = 2 ** 20;

/** SQLite's own, where it has one. */
export const DEFAULT_LIMITS: Limits = {
  ...DEFAULT_PARSE_LIMITS,
  steps: Infinity,
  memory: 1024 * MIB,
  workMemory: 64 * MIB,
  valueLength: 1_000_000_000,
  columns: 2000,
  triggerDepth: 1000,
  attached: 10,
};
