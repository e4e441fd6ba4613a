// The three shadow tables of one R*Tree. Their first column is the rowid, so each record starts with NULL.
import type { TableCursor } from "../btree/table-cursor.ts";
import { full, SqlError } from "../errors.ts";
import { charge, STEPS } from "../meter.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { quoteName } from "../syntax/quote.ts";
import { toInteger } from "../values/convert.ts";
import { type Integer, integer, MAX_INTEGER, type Value } from "../values/value.ts";
import type { ShadowTable, VirtualHost } from "../virtual/module.ts";
import { cellSize, damaged, HEADER_SIZE, MAX_DEPTH, Node, ROOT, type Shape } from "./node.ts";

/** A node is this much smaller than a page, so that it needs no overflow page. */
const PAGE_RESERVE = 64;
const SMALLEST_NODE = 512 - PAGE_RESERVE;
const MOST_CELLS = 51;
/** Nodes are kept in at most this share of the memory that a sort may use. */
const KEPT_SHARE = 4;
const NODE_OVERHEAD = 320;
const FIRST_AUXILIARY = 2;
/** How many rowids are tried for a free one once the greatest has been used. */
const ROWID_TRIES = 10_000;

export interface Layout extends Shape {
  readonly name: string;
  readonly auxiliaryCount: number;
}

/** The table that leads from a cell's id to its node: `rowid` for the cells of leaves, and `parent` for the others. */
export type Mapping = "rowid" | "parent";

export function shadowTables({ name, auxiliaryCount }: Layout): ShadowTable[] {
  const auxiliary = Array.from({ length: auxiliaryCount }, (_, index) => `,a${index}`).join("");
  return [
    ["rowid", `rowid INTEGER PRIMARY KEY,nodeno${auxiliary}`],
    ["node", "nodeno INTEGER PRIMARY KEY,data"],
    ["parent", "nodeno INTEGER PRIMARY KEY,parentnode"],
  ].map(([suffix, columns]) => ({ suffix, sql: `CREATE TABLE ${quoteName(`${name}_${suffix}`)}(${columns})` }));
}

/** By a host's cursor on the nodes, which lasts for one run of a statement. */
const open: WeakMap<TableCursor, Storage> = new WeakMap();

/** The same object serves all the searches that one loop makes in a run, so that they share the nodes that are kept. */
export function storageOf(layout: Layout, host: VirtualHost): Storage {
  const cursor = host.rows("node");
  const storage = open.get(cursor) ?? new Storage(layout, host);
  open.set(cursor, storage);
  return storage;
}

export class Storage {
  readonly layout: Layout;
  readonly pager: Pager;
  /** Of the table of nodes. */
  readonly rootPage: PageNumber;
  private readonly host: VirtualHost;
  private readonly nodes: TableCursor;
  /** Copying a node out of its page costs more than searching it, so those that were read are kept for a while. */
  private readonly kept = new Map<Integer, Node>();
  private keptBytes = 0;
  /** That of the first node that was read, which all must have. */
  private nodeSize = 0;

  constructor(layout: Layout, host: VirtualHost) {
    this.layout = layout;
    this.host = host;
    this.nodes = host.rows("node");
    const { pager, root } = host.tree("node");
    this.pager = pager;
    this.rootPage = root;
  }

  /** No walk of a sound tree visits more nodes. A damaged one can name a node so often that a walk would never end. */
  get mostNodes(): number {
    const { pager } = this;
    return (pager.pageCount * pager.pageSize) / SMALLEST_NODE;
  }

  createRoot(): void {
    const { pageSize } = this.pager;
    const size = Math.min(pageSize - PAGE_RESERVE, HEADER_SIZE + MOST_CELLS * cellSize(this.layout));
    this.save(new Node(ROOT, new Uint8Array(size), this.layout));
  }

  /** A copy of whatever is stored for a node. */
  blob(number: Integer): Uint8Array | undefined {
    const { nodes } = this;
    charge(STEPS.treeNode);
    this.host.statement.step();
    const data = nodes.seek(number) ? nodes.column(1) : undefined;
    return data instanceof Uint8Array ? data : undefined;
  }

  root(): Node {
    const root = this.node(ROOT);
    if (root.depth > MAX_DEPTH) throw this.fault("is too deep");
    return root;
  }

  node(number: Integer): Node {
    // Another writer, or a rollback, parks the cursor.
    if (this.nodes.isParked) this.forget();
    const known = this.kept.get(number);
    if (known === undefined) return this.keep(this.read(number));
    charge(STEPS.treeNode);
    this.host.statement.step();
    return known;
  }

  private keep(node: Node): Node {
    const { statement } = this.host;
    if (this.keptBytes > statement.workMemory / KEPT_SHARE) this.forget();
    this.kept.set(node.number, node);
    this.keptBytes += node.bytes.length + NODE_OVERHEAD;
    statement.hold(node.bytes.length + NODE_OVERHEAD);
    return node;
  }

  private forget(): void {
    this.kept.clear();
    this.host.statement.hold(-this.keptBytes);
    this.keptBytes = 0;
  }

  private read(number: Integer): Node {
    const bytes = this.blob(number);
    if (bytes === undefined) throw this.fault(`has no node ${number}`);
    if (this.nodeSize === 0) {
      if (bytes.length < SMALLEST_NODE) {
        throw new SqlError(`undersize RTree blobs in "${this.layout.name}_node"`, "SQLITE_CORRUPT_VTAB");
      }
      this.nodeSize = bytes.length;
    }
    if (bytes.length !== this.nodeSize) throw this.fault(`has a node ${number} of the wrong size`);
    const node = new Node(number, bytes, this.layout);
    if (node.count > node.capacity) throw this.fault(`has too many cells on node ${number}`);
    return node;
  }

  /** An empty node, stored at once so that its number is taken. */
  addNode(): Node {
    const node = new Node(this.freeRowid("node"), new Uint8Array(this.nodeSize), this.layout);
    this.save(node);
    return node;
  }

  save({ number, bytes }: Node): void {
    this.nodes.put(number, [null, bytes]);
    // A cursor that has balanced pages parks itself, which must not pass for another writer's doing.
    this.nodes.onEntry();
  }

  /** The node that is said to have the cell with this id. */
  holderOf(mapping: Mapping, id: Integer): Integer | undefined {
    const cursor = this.host.rows(mapping);
    return cursor.seek(id) ? toInteger(cursor.column(1) ?? 0) : undefined;
  }

  /** Without `auxiliary`, a row keeps the values that it has. */
  setHolder(mapping: Mapping, id: Integer, node: Integer, auxiliary?: readonly Value[]): void {
    charge(STEPS.writtenIndexEntry);
    const cursor = this.host.rows(mapping);
    const keeps = auxiliary === undefined && mapping === "rowid" && this.layout.auxiliaryCount > 0;
    const rest = keeps && cursor.seek(id) ? cursor.values().slice(FIRST_AUXILIARY) : (auxiliary ?? []);
    cursor.put(id, [null, node, ...rest]);
  }

  auxiliary(rowid: Integer, index: number): Value {
    const cursor = this.host.rows("rowid");
    return cursor.seek(rowid) ? (cursor.column(FIRST_AUXILIARY + index) ?? null) : null;
  }

  remove(suffix: Mapping | "node", id: Integer): void {
    const cursor = this.host.rows(suffix);
    if (cursor.seek(id)) cursor.delete();
    if (suffix === "node") this.kept.delete(id);
  }

  count(mapping: Mapping): number {
    const cursor = this.host.rows(mapping);
    let count = 0;
    for (let found = cursor.first(); found; found = cursor.next(), count++) this.host.statement.step();
    return count;
  }

  freeRowid(suffix: "node" | "rowid"): Integer {
    const cursor = this.host.rows(suffix);
    const last = cursor.maxRowid() ?? 0;
    if (typeof last === "number" && last < Number.MAX_SAFE_INTEGER) return last + 1;
    if (last !== MAX_INTEGER) return integer(BigInt(last) + 1n);
    for (let tries = 0; tries < ROWID_TRIES; tries++) {
      const rowid = 1 + Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
      if (!cursor.seek(rowid)) return rowid;
    }
    throw full();
  }

  fault(detail: string): SqlError {
    return damaged(`the R*Tree ${this.layout.name} ${detail}`);
  }
}
