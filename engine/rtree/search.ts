import { SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import { exactInteger } from "../values/convert.ts";
import { type Integer, real, type TaggedValue, untag, type Value, WholeReal } from "../values/value.ts";
import type { VirtualHost } from "../virtual/module.ts";
import type { ScanChoice, ScanConstraint, ScanOperator, ScanRequest, VirtualRows } from "../virtual/scan.ts";
import type { Node } from "./node.ts";
import { type Layout, type Storage, storageOf } from "./storage.ts";

const DESCENT_COST = 16;
/** Smaller trees are all planned as if they had this size, as tables are. */
const LEAST_ROWS = 1000;
/** Each limit on a coordinate is taken to keep this share of the rows. */
const LIMIT_SHARE = 1 / 3;

/** The letters by which SQLite's EXPLAIN QUERY PLAN shows the operators that a search can use. */
const LETTERS: Partial<Record<ScanOperator, string>> = { "=": "A", "<=": "B", "<": "C", ">=": "D", ">": "E" };

/** A limit on one of a box's coordinates. */
interface Limit {
  readonly position: number;
  readonly value: number;
  /** The coordinate must lie above the value, and not below it. */
  readonly isLower: boolean;
  readonly inclusive: boolean;
}

export function chooseSearch(layout: Layout, request: ScanRequest): ScanChoice {
  const usable = request.constraints.filter((constraint) => constraint.usable);
  const settling = (used: readonly ScanConstraint[]): ScanChoice["uses"] =>
    used.map((constraint) => ({ constraint, settled: true }));
  const isCoordinate = ({ column }: ScanConstraint): boolean => column >= 1 && column <= layout.coordinates;
  const matches = usable.filter((each) => each.operator === "match" && isCoordinate(each));
  if (matches.length > 0) return { uses: settling(matches), cost: 1, rows: 1, open: refuseMatch };

  const byId = usable.find(({ column, operator }) => column <= 0 && operator === "=");
  if (byId !== undefined) {
    const open = ([id]: readonly TaggedValue[], host: VirtualHost): VirtualRows => new Lookup(layout, host, untag(id));
    return { uses: settling([byId]), cost: DESCENT_COST, rows: 1, label: "1:", open };
  }
  const used = usable.filter((each) => isCoordinate(each) && each.operator in LETTERS);
  const rows = Math.max(1, Math.max(request.estimateRows("rowid"), LEAST_ROWS) * LIMIT_SHARE ** used.length);
  return {
    uses: settling(used),
    cost: 2 * DESCENT_COST + rows,
    rows,
    label: `2:${used.map(({ column, operator }) => `${LETTERS[operator]}${column - 1}`).join("")}`,
    open: (values: readonly TaggedValue[], host: VirtualHost): VirtualRows =>
      new Search(layout, host, limitsOf(used, values)),
  };
}

/** SQLite takes only what a geometry callback has made, and those are written in C. */
function refuseMatch(): never {
  throw new SqlError("SQL logic error");
}

/** Nothing if no row can meet the constraints. */
function limitsOf(constraints: readonly ScanConstraint[], values: readonly TaggedValue[]): Limit[] | undefined {
  const limits: Limit[] = [];
  for (let index = 0; index < constraints.length; index++) {
    const { column, operator } = constraints[index];
    const given = untag(values[index]);
    const isUpper = operator === "<" || operator === "<=";
    if (given === null) return undefined;
    // Texts and blobs are above all numbers.
    if (typeof given === "string" || given instanceof Uint8Array) {
      if (isUpper) continue;
      return undefined;
    }
    const exact = given instanceof WholeReal ? given.value : given;
    const value = Number(exact);
    // A large integer may have been rounded to the far side of a strict limit, and then equals no coordinate.
    const inclusive = operator === ">" ? value > exact : operator === "<" ? value < exact : true;
    if (operator === "=" && (value < exact || value > exact)) return undefined;
    limits.push({ position: column - 1, value, isLower: !isUpper, inclusive });
    if (operator === "=") limits.push({ position: column - 1, value, isLower: false, inclusive });
  }
  return limits;
}

abstract class TreeRows implements VirtualRows {
  protected readonly storage: Storage;
  /** The leaf and the cell of the current row. */
  protected leaf: Node | undefined = undefined;
  protected index = -1;

  constructor(layout: Layout, host: VirtualHost) {
    this.storage = storageOf(layout, host);
  }

  abstract next(): boolean;

  column(column: number): Value {
    const { leaf, storage } = this;
    const { coordinates, integral } = storage.layout;
    if (leaf === undefined) return null;
    if (column === 0) return leaf.id(this.index);
    if (column > coordinates) return storage.auxiliary(leaf.id(this.index), column - coordinates - 1);
    const coordinate = leaf.coordinate(this.index, column - 1);
    return integral ? coordinate : real(coordinate);
  }

  rowid(): Integer {
    return this.leaf?.id(this.index) ?? 0;
  }
}

class Lookup extends TreeRows {
  private wanted: Integer | undefined;

  constructor(layout: Layout, host: VirtualHost, id: Value) {
    super(layout, host);
    this.wanted = id === null ? undefined : exactInteger(id);
  }

  next(): boolean {
    const { storage, wanted } = this;
    this.wanted = undefined;
    const holder = wanted === undefined ? undefined : storage.holderOf("rowid", wanted);
    if (wanted === undefined || holder === undefined) return false;
    const leaf = storage.node(holder);
    const index = leaf.find(wanted);
    if (index < 0) throw storage.fault(`lacks the entry ${wanted} on node ${holder}`);
    [this.leaf, this.index] = [leaf, index];
    return true;
  }
}

/** The searches that have more rows to give, by the pager of their connection. */
const searches: WeakMap<Pager, Set<Search>> = new WeakMap();

/** A change can move cells between nodes, so that a search under way would miss some and repeat others. */
export function requireNoSearch(host: VirtualHost): void {
  const { pager, root } = host.tree("node");
  for (const search of searches.get(pager) ?? []) {
    // A statement finds all its rows before it changes any, so what is left of its own searches will not be read.
    if (search.root === root && search.run !== host.run)
      throw new SqlError("database table is locked", "SQLITE_LOCKED_VTAB");
  }
}

/** Walks the tree depth first, into the cells whose boxes may hold a row within the limits. */
class Search extends TreeRows {
  readonly root: number;
  readonly run: object;
  private readonly others: Set<Search>;
  private readonly limits: readonly Limit[];
  /** The nodes from the root down, and the cell that each is on. */
  private readonly path: Node[] = [];
  private readonly positions: number[] = [];
  private readonly depth: number;
  private nodesLeft: number;

  constructor(layout: Layout, host: VirtualHost, limits: readonly Limit[] | undefined) {
    super(layout, host);
    const { pager, rootPage: root } = this.storage;
    const top = this.storage.root();
    this.root = root;
    this.run = host.run;
    this.limits = limits ?? [];
    this.depth = top.depth;
    this.nodesLeft = this.storage.mostNodes;
    this.others = searches.get(pager) ?? new Set();
    searches.set(pager, this.others.add(this));
    if (limits !== undefined) this.enter(top);
  }

  next(): boolean {
    const { path, positions, limits } = this;
    while (path.length > 0) {
      const level = path.length - 1;
      const node = path[level];
      const isLeaf = level === this.depth;
      const { count } = node;
      let index = positions[level] + 1;
      while (index < count && !(isLeaf ? meets(node, index, limits) : mayHold(node, index, limits))) index++;
      positions[level] = index;
      if (index === count) {
        path.pop();
      } else if (isLeaf) {
        this.leaf = node;
        this.index = index;
        return true;
      } else {
        this.enter(this.storage.node(node.id(index)));
      }
    }
    this.close();
    return false;
  }

  close(): void {
    this.others.delete(this);
  }

  private enter(node: Node): void {
    const isOwnAncestor = this.path.some(({ number }: Node): boolean => number === node.number);
    if (isOwnAncestor || --this.nodesLeft < 0) throw this.storage.fault(`reaches node ${node.number} twice`);
    this.positions[this.path.push(node) - 1] = -1;
  }
}

function meets(leaf: Node, index: number, limits: readonly Limit[]): boolean {
  for (let at = 0; at < limits.length; at++) {
    const { position, value, isLower, inclusive } = limits[at];
    const coordinate = leaf.coordinate(index, position);
    if (!((isLower ? coordinate > value : coordinate < value) || (inclusive && coordinate === value))) return false;
  }
  return true;
}

/** Both coordinates of a row lie between the minimum and the maximum that its ancestors have in that dimension. */
function mayHold(node: Node, index: number, limits: readonly Limit[]): boolean {
  for (let at = 0; at < limits.length; at++) {
    const { position, value, isLower } = limits[at];
    if (isLower ? node.coordinate(index, position | 1) < value : node.coordinate(index, position & ~1) > value)
      return false;
  }
  return true;
}
