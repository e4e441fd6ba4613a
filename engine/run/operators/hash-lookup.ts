import type { Hash, HashKey } from "../../plan/plan.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { Capture, emptyRow, NO_VALUES, readInto } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileOperand } from "../expression/comparison.ts";
import { type KeyTable, keyTable } from "../key-table.ts";
import { bytesOf } from "../memory.ts";
import type { Operator } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { compilePlan } from "./plan.ts";
import { Freshness } from "./subquery-scan.ts";

const LINK_BYTES = 16;
const NONE = -1;

/** The inner side of a hash join. Rows with one key come in the order of the input. */
export class HashLookup implements Operator, Resource {
  /** The number of the current row. */
  row = NONE;
  private readonly runtime: Runtime;
  private readonly input: Operator;
  private readonly builds: readonly Evaluator[];
  private readonly probes: readonly Evaluator[];
  private readonly matchesNull: readonly boolean[];
  private readonly capture: Capture;
  private readonly table: KeyTable;
  private readonly freshness: Freshness;
  private readonly key: Value[] = emptyRow();
  /** By key, its first row; by row, the next with the same key. */
  private firsts: number[] = [];
  private links: number[] = [];
  private upcoming = NONE;

  constructor(compiler: Compiler, { input, sources, keys, correlated }: Hash) {
    this.runtime = compiler.runtime;
    this.freshness = new Freshness(compiler, correlated);
    this.probes = keys.map(({ probe, affinity }: HashKey): Evaluator => compileOperand(compiler, probe, affinity));
    this.input = compilePlan(compiler, input);
    this.builds = keys.map(({ build, affinity }: HashKey): Evaluator => compileOperand(compiler, build, affinity));
    this.matchesNull = keys.map((key: HashKey): boolean => key.matchesNull);
    this.capture = new Capture(compiler, sources);
    this.table = keyTable(
      this.runtime,
      keys.map((key: HashKey): Collation => key.collation),
    );
    this.runtime.own(this);
  }

  /** Reads the input unless that has been done, and gives the number of its rows. */
  build(): number {
    if (this.freshness.renew()) this.fill();
    return this.links.length;
  }

  open(): void {
    this.upcoming = NONE;
    if (this.build() === 0) return;
    const key = readInto(this.probes, this.key);
    for (let index = 0; index < key.length; index++) if (key[index] === null && !this.matchesNull[index]) return;
    const id = this.table.find(key);
    if (id >= 0) this.upcoming = this.firsts[id];
  }

  next(): boolean {
    this.runtime.step();
    if (this.upcoming === NONE) return false;
    this.moveTo(this.upcoming);
    this.upcoming = this.links[this.row];
    return true;
  }

  moveTo(row: number): void {
    this.row = row;
    this.capture.start = row * this.capture.width;
  }

  close(): void {
    if (this.links.length === 0) return;
    this.table.close();
    this.capture.values = NO_VALUES;
    this.firsts = [];
    this.links = [];
  }

  private fill(): void {
    this.close();
    const { input, table, capture, firsts, links, key } = this;
    const values: Value[] = emptyRow();
    const lasts: number[] = [];
    for (input.open(); input.next(); ) {
      const row = links.push(NONE) - 1;
      const start = values.length;
      capture.save(values, start);
      const id = table.find(readInto(this.builds, key));
      if (id < 0) {
        firsts.push(row);
        lasts.push(row);
        table.insert(key);
      } else {
        links[lasts[id]] = row;
        lasts[id] = row;
      }
      table.allowance.add(LINK_BYTES + bytesOf(values, start));
    }
    capture.values = values;
  }
}
