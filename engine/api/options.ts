import type { Limits } from "../connection/limits.ts";
import type { ConnectionConfig } from "../connection/setup.ts";
import { misuse } from "../errors.ts";
import type { PageStore } from "../store/page-store.ts";
import type { PageCache } from "./page-cache.ts";

export interface ConnectionOptions {
  /** Refuses every write, except to TEMP tables. */
  readonly readonly?: boolean | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Reads a double-quoted word that names no column as a string, as old SQLite did. */
  readonly doubleQuotedStrings?: boolean | undefined;
  /** Opens the file that ATTACH or VACUUM INTO names, or refuses by returning nothing. Without it, all are refused. */
  readonly attach?: ((path: string) => PageStore | undefined) | undefined;
}

export interface DatabaseOptions extends ConnectionOptions {
  /** Lets several databases share one budget for their cached pages and compiled statements. */
  readonly cache?: PageCache | undefined;
}

/** Fills in what the options leave out from `base`. */
export function configure(base: ConnectionConfig, options: ConnectionOptions | undefined): ConnectionConfig {
  if (options === undefined) return base;
  if (typeof options !== "object" || options === null) throw misuse("the options must be an object");
  // This is how node:sqlite spells it. Ignoring it would leave the file open to writes.
  if ("readOnly" in options) throw misuse('the option "readOnly" is spelled "readonly"');
  return {
    readonly: options.readonly ?? base.readonly,
    limits: options.limits === undefined ? base.limits : mergeLimits(base.limits, options.limits),
    doubleQuotedStrings: options.doubleQuotedStrings ?? base.doubleQuotedStrings,
    attach: "attach" in options ? options.attach : base.attach,
  };
}

function mergeLimits(base: Limits, changes: Partial<Limits>): Limits {
  const limits = { ...base };
  for (const name of Object.keys(changes) as (keyof Limits)[]) {
    const value = changes[name];
    if (!Object.hasOwn(base, name)) throw misuse(`there is no limit named "${name}"`);
    if (value === undefined) continue;
    if (typeof value !== "number" || !(value >= 0)) throw misuse(`the limit "${name}" must be a number of at least 0`);
    limits[name] = value;
  }
  return limits;
}
