import type { Integer } from "../values/value.ts";
import { type Box, HEADER_SIZE, MAX_DEPTH, Node, ROOT } from "./node.ts";
import type { Mapping, Storage } from "./storage.ts";

const MOST_FAULTS = 100;

/** What is wrong with a tree, in the words of SQLite's `rtreecheck`. */
export function findFaults(storage: Storage): string[] {
  const check = new TreeCheck(storage);
  check.visit(ROOT, undefined, 0);
  for (const mapping of ["rowid", "parent"] as const) {
    const [expected, actual] = [check.cells[mapping], storage.count(mapping)];
    if (expected === actual) continue;
    check.faults.push(`Wrong number of entries in %_${mapping} table - expected ${expected}, actual ${actual}`);
  }
  return check.faults.slice(0, MOST_FAULTS);
}

class TreeCheck {
  readonly faults: string[] = [];
  readonly cells: Record<Mapping, number> = { rowid: 0, parent: 0 };
  private readonly storage: Storage;
  private nodesLeft: number;

  constructor(storage: Storage) {
    this.storage = storage;
    this.nodesLeft = storage.mostNodes;
  }

  /** The root has no `bounds`, and gives the height itself. */
  visit(number: Integer, bounds: Box | undefined, givenHeight: number): void {
    if (this.faults.length >= MOST_FAULTS || this.nodesLeft-- < 0) return;
    const node = this.read(number, bounds === undefined);
    if (node === undefined) return;
    const height = bounds === undefined ? node.depth : givenHeight;
    const mapping = height === 0 ? "rowid" : "parent";
    for (let index = 0; index < node.count && this.faults.length < MOST_FAULTS; index++) {
      const [id, box] = [node.id(index), node.box(index)];
      this.checkBox(box, bounds, index, number);
      this.checkMapping(mapping, id, number);
      if (height > 0) this.visit(id, box, height - 1);
      this.cells[mapping]++;
    }
  }

  private read(number: Integer, isRoot: boolean): Node | undefined {
    const bytes = this.storage.blob(number);
    if (bytes === undefined) return this.report(`Node ${number} missing from database`);
    if (bytes.length < HEADER_SIZE) return this.report(`Node ${number} is too small (${bytes.length} bytes)`);
    const node = new Node(number, bytes, this.storage.layout);
    if (isRoot && node.depth > MAX_DEPTH) return this.report(`Rtree depth out of range (${node.depth})`);
    if (node.count <= node.capacity) return node;
    return this.report(`Node ${number} is too small for cell count of ${node.count} (${bytes.length} bytes)`);
  }

  private checkBox(box: Box, bounds: Box | undefined, index: number, number: Integer): void {
    for (let low = 0; low < box.length; low += 2) {
      const isInverted = box[low] > box[low + 1];
      const sticksOut = bounds !== undefined && (box[low] < bounds[low] || box[low + 1] > bounds[low + 1]);
      if (!isInverted && !sticksOut) continue;
      const fault = `Dimension ${low / 2} of cell ${index} on node ${number} is corrupt`;
      if (isInverted) this.report(fault);
      if (sticksOut) this.report(`${fault} relative to parent`);
    }
  }

  private checkMapping(mapping: Mapping, id: Integer, number: Integer): void {
    const holder = this.storage.holderOf(mapping, id);
    if (holder === undefined) this.report(`Mapping (${id} -> ${number}) missing from %_${mapping} table`);
    else if (holder !== number) {
      this.report(`Found (${id} -> ${holder}) in %_${mapping} table, expected (${id} -> ${number})`);
    }
  }

  private report(fault: string): undefined {
    this.faults.push(fault);
  }
}
