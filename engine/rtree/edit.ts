import type { Integer, Value } from "../values/value.ts";
import { boundsOf, chooseCell, enclose, holds, split } from "./geometry.ts";
import { type Box, type Cell, MAX_DEPTH, type Node, ROOT } from "./node.ts";
import type { Mapping, Storage } from "./storage.ts";

/** A node that has too few cells left. They go back into the tree at its height, which is 0 for a leaf. */
interface Dissolved {
  readonly node: Node;
  readonly height: number;
}

function mappingAt(height: number): Mapping {
  return height === 0 ? "rowid" : "parent";
}

/** Inserts or deletes one row. It keeps the nodes that it reads, and stores those that it has changed when it is done. */
export class Edit {
  private readonly storage: Storage;
  private readonly root: Node;
  private readonly nodes = new Map<Integer, Node>();
  /** Known for the nodes that were reached from above. The others are looked up. */
  private readonly parents = new Map<Integer, Node>();
  private readonly changed = new Set<Node>();
  private readonly dissolved: Dissolved[] = [];

  constructor(storage: Storage) {
    this.storage = storage;
    this.root = storage.root();
    this.nodes.set(ROOT, this.root);
  }

  insert(cell: Cell, auxiliary: readonly Value[]): void {
    const leaf = this.chooseNode(cell.box, 0);
    this.storage.setHolder("rowid", cell.id, leaf.number, auxiliary);
    this.add(leaf, cell, 0);
    this.save();
  }

  delete(rowid: Integer): void {
    const { storage, root, dissolved } = this;
    const holder = storage.holderOf("rowid", rowid);
    if (holder === undefined) return;
    const leaf = this.node(holder);
    this.requireDepth(leaf);
    this.removeCell(leaf, rowid, 0);
    storage.remove("rowid", rowid);
    if (root.depth > 0 && root.count === 1) {
      this.dissolve(this.child(root, 0), root.depth - 1);
      root.depth--;
    }
    for (const { node, height } of dissolved.toReversed()) {
      for (const cell of node.cells()) {
        const target = this.chooseNode(cell.box, height);
        this.place(cell.id, target, height);
        this.add(target, cell, height);
      }
    }
    this.save();
  }

  private save(): void {
    for (const node of this.changed) this.storage.save(node);
  }

  private node(number: Integer): Node {
    const node = this.nodes.get(number) ?? this.storage.node(number);
    this.nodes.set(number, node);
    return node;
  }

  private child(parent: Node, index: number): Node {
    const number = parent.id(index);
    // A node with two parents, or the root with one, would let a climb go round in a circle.
    if (number === ROOT || (this.parents.get(number) ?? parent) !== parent) throw this.misplaced(number);
    this.parents.set(number, parent);
    return this.node(number);
  }

  /** For a node that was reached from the root, or has passed `requireDepth`. */
  private parentOf({ number }: Node): Node {
    const parent = this.parents.get(number);
    if (parent === undefined) throw this.misplaced(number);
    return parent;
  }

  /** Finds the nodes above a leaf, which must be as many as the tree is deep. */
  private requireDepth(leaf: Node): void {
    let node = leaf;
    for (let level = 0; level < this.root.depth; level++) {
      const above = node === this.root ? undefined : this.storage.holderOf("parent", node.number);
      if (above === undefined) throw this.misplaced(node.number);
      const parent = this.node(above);
      this.parents.set(node.number, parent);
      node = parent;
    }
    if (node !== this.root) throw this.misplaced(leaf.number);
  }

  private indexIn(node: Node, id: Integer): number {
    const index = node.find(id);
    if (index < 0) throw this.storage.fault(`lacks the entry ${id} on node ${node.number}`);
    return index;
  }

  private misplaced(number: Integer): Error {
    return this.storage.fault(`has node ${number} in the wrong place`);
  }

  private chooseNode(box: Box, height: number): Node {
    let node = this.root;
    for (let level = node.depth; level > height; level--) {
      if (node.count === 0) throw this.storage.fault(`has no cells on node ${node.number}`);
      node = this.child(node, chooseCell(node, box, this.storage.layout));
    }
    return node;
  }

  /** Records which node has a cell. */
  private place(id: Integer, node: Node, height: number): void {
    if (height > 0) this.parents.set(id, node);
    this.storage.setHolder(mappingAt(height), id, node.number);
  }

  /** Adds a cell that is already recorded as being on this node. */
  private add(node: Node, cell: Cell, height: number): void {
    if (height > MAX_DEPTH) throw this.misplaced(node.number);
    this.changed.add(node);
    if (node.count === node.capacity) {
      this.split(node, cell, height);
      return;
    }
    node.append(cell);
    this.growAncestors(node, cell.box);
  }

  private growAncestors(start: Node, added: Box): void {
    for (let node = start, level = 0; node !== this.root; level++) {
      if (level > MAX_DEPTH) throw this.misplaced(node.number);
      const parent = this.parentOf(node);
      const index = this.indexIn(parent, node.number);
      if (!holds(parent, index, added)) this.setBox(parent, index, enclose(parent.box(index), added));
      node = parent;
    }
  }

  private setBox(node: Node, index: number, box: Box): void {
    node.setBox(index, box);
    this.changed.add(node);
  }

  /** The root must stay node 1, so it gives all its cells to two new nodes. Any other node keeps one half. */
  private split(node: Node, added: Cell, height: number): void {
    const isRoot = node === this.root;
    const [front, back] = split([...node.cells(), added], node.fewest, this.storage.layout);
    const parent = isRoot ? node : this.parentOf(node);
    node.clear();
    const right = this.fillNew(back, height);
    if (isRoot) {
      node.depth++;
      this.addChild(parent, this.fillNew(front, height), height);
    } else {
      for (const cell of front) node.append(cell);
      const bounds = boundsOf(node);
      this.setBox(parent, this.indexIn(parent, node.number), bounds);
      this.growAncestors(parent, bounds);
    }
    this.addChild(parent, right, height);
  }

  private fillNew(cells: readonly Cell[], height: number): Node {
    const node = this.storage.addNode();
    this.nodes.set(node.number, node);
    this.changed.add(node);
    for (const cell of cells) {
      node.append(cell);
      this.place(cell.id, node, height);
    }
    return node;
  }

  private addChild(parent: Node, child: Node, childHeight: number): void {
    this.place(child.number, parent, childHeight + 1);
    this.add(parent, { id: child.number, box: boundsOf(child) }, childHeight + 1);
  }

  private removeCell(node: Node, id: Integer, height: number): void {
    node.remove(this.indexIn(node, id));
    this.changed.add(node);
    if (node === this.root) return;
    if (node.count < node.fewest) {
      this.dissolve(node, height);
      return;
    }
    for (let below = node; below !== this.root; below = this.parentOf(below)) {
      const parent = this.parentOf(below);
      const index = this.indexIn(parent, below.number);
      const bounds = boundsOf(below);
      const isSame = parent.box(index).every((coordinate, position) => coordinate === bounds[position]);
      if (!isSame) this.setBox(parent, index, bounds);
    }
  }

  private dissolve(node: Node, height: number): void {
    const { number } = node;
    this.removeCell(this.parentOf(node), number, height + 1);
    this.storage.remove("node", number);
    this.storage.remove("parent", number);
    this.nodes.delete(number);
    this.parents.delete(number);
    this.changed.delete(node);
    this.dissolved.push({ node, height });
  }
}
