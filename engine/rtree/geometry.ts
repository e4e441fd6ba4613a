// The measures by which a tree chooses where a box goes. They round as SQLite's do, so both build the same tree.
import type { Box, Cell, Node, Shape } from "./node.ts";

export function area(box: Box, { integral }: Shape): number {
  let product = 1;
  for (let low = box.length - 2; low >= 0; low -= 2) {
    const side = box[low + 1] - box[low];
    product *= integral ? side : Math.fround(side);
  }
  return product;
}

function margin(box: Box): number {
  let sum = 0;
  for (let low = box.length - 2; low >= 0; low -= 2) sum += box[low + 1] - box[low];
  return sum;
}

function overlap(first: Box, second: Box): number {
  let product = 1;
  for (let low = 0; low < first.length; low += 2) {
    const start = Math.max(first[low], second[low]);
    const end = Math.min(first[low + 1], second[low + 1]);
    if (end < start) return 0;
    product *= end - start;
  }
  return product;
}

/** Whether the box of a node's cell lies all around another. */
export function holds(node: Node, index: number, inner: Box): boolean {
  for (let low = 0; low < inner.length; low += 2) {
    if (inner[low] < node.coordinate(index, low) || inner[low + 1] > node.coordinate(index, low + 1)) return false;
  }
  return true;
}

/** Grows `box` until it holds `other` too, and returns it. */
export function enclose(box: Box, other: Box): Box {
  for (let low = 0; low < box.length; low += 2) {
    if (other[low] < box[low]) box[low] = other[low];
    if (other[low + 1] > box[low + 1]) box[low + 1] = other[low + 1];
  }
  return box;
}

/** The least box around all the cells of a node that has some. */
export function boundsOf(node: Node): Box {
  const bounds = node.box(0);
  const box: Box = [];
  for (let index = 1; index < node.count; index++) enclose(bounds, node.box(index, box));
  return bounds;
}

/** The cell to put a box under: the smallest that holds it already, or else the one that has to grow least. */
export function chooseCell(node: Node, added: Box, shape: Shape): number {
  const { count } = node;
  const box: Box = [];
  let best = -1;
  let bestArea = 0;
  for (let index = 0; index < count; index++) {
    if (!holds(node, index, added)) continue;
    const own = area(node.box(index, box), shape);
    if (best >= 0 && !(own < bestArea)) continue;
    best = index;
    bestArea = own;
  }
  if (best >= 0) return best;
  let bestGrowth = 0;
  for (let index = 0; index < count; index++) {
    const own = area(node.box(index, box), shape);
    const growth = area(enclose(box, added), shape) - own;
    if (best >= 0 && !(growth < bestGrowth || (growth === bestGrowth && own < bestArea))) continue;
    best = index;
    bestArea = own;
    bestGrowth = growth;
  }
  return best;
}

interface Division {
  readonly sorted: readonly Cell[];
  /** How many of the cells go to the first node. */
  readonly cut: number;
  /** Of both sides of all the cuts that were tried. */
  readonly margins: number;
}

/**
 * The R*-tree's split of an overfull node. It takes the dimension along which the two halves have the least margins, and
 * there the cut at which they overlap least.
 */
export function split(cells: readonly Cell[], fewest: number, shape: Shape): [Cell[], Cell[]] {
  let best = divide(cells, 0, fewest, shape);
  for (let low = 2; low < shape.coordinates; low += 2) {
    const division = divide(cells, low, fewest, shape);
    if (division.margins < best.margins) best = division;
  }
  return [best.sorted.slice(0, best.cut), best.sorted.slice(best.cut)];
}

function divide(cells: readonly Cell[], low: number, fewest: number, shape: Shape): Division {
  // Among equal cells, SQLite puts the later ones first.
  const sorted = cells.toReversed().sort((a, b) => a.box[low] - b.box[low] || a.box[low + 1] - b.box[low + 1] || 0);
  const fronts = runningBounds(sorted);
  const backs = runningBounds(sorted.toReversed());
  let [margins, best, bestOverlap, bestArea] = [0, fewest, 0, 0];
  for (let cut = fewest; cut <= sorted.length - fewest; cut++) {
    const [front, back] = [fronts[cut - 1], backs[sorted.length - cut - 1]];
    margins = margins + margin(front) + margin(back);
    const [shared, total] = [overlap(front, back), area(front, shape) + area(back, shape)];
    if (cut === fewest || shared < bestOverlap || (shared === bestOverlap && total < bestArea)) {
      [best, bestOverlap, bestArea] = [cut, shared, total];
    }
  }
  return { sorted, cut: best, margins };
}

/** The box around the first cell, the box around the first two, and so on. */
function runningBounds(cells: readonly Cell[]): Box[] {
  const bounds = [...cells[0].box];
  return cells.map(({ box }: Cell): Box => [...enclose(bounds, box)]);
}
