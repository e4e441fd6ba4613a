import type { Source } from "../../resolve/tree.ts";
import type { Compiler } from "../compiler.ts";
import type { Batches } from "./batches.ts";
import { type Kernel, Selection } from "./selection.ts";
import { VectorBuffer } from "./vector.ts";
import type { Workspace } from "./workspace.ts";

/** Each part of an expression has arrays of its own, so larger ones are left to the row path. */
const MOST_PARTS = 256;

/** What the expressions over one operator's batches are compiled in. Any other source stays on one row throughout. */
export class Scope {
  readonly compiler: Compiler;
  readonly batches: Batches;
  /** The values of the `let` expressions that are being compiled. */
  readonly held: Map<Source, Kernel> = new Map();
  /** Of the parts compiled since the last one that counts steps. */
  uncountedWeight = 0;
  private readonly workspace: Workspace;
  private parts = 0;

  constructor(compiler: Compiler, batches: Batches) {
    this.compiler = compiler;
    this.batches = batches;
    this.workspace = batches.workspace;
  }

  /** Counts a part, and says whether there is room for it. */
  admitsPart(): boolean {
    return ++this.parts <= MOST_PARTS;
  }

  buffer(): VectorBuffer {
    return new VectorBuffer(this.workspace);
  }

  selection(): Selection {
    return new Selection(this.workspace);
  }
}

/** What `compile` makes of each item, unless there is one that it cannot compile. */
export function compileAll<Item, T>(items: readonly Item[], compile: (item: Item) => T | undefined): T[] | undefined {
  const results: T[] = [];
  for (const item of items) {
    const result = compile(item);
    if (result === undefined) return undefined;
    results.push(result);
  }
  return results;
}
