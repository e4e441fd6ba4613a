// An R*Tree is stored in three tables. `t_node` has each node as a blob of one fixed size, and node 1 is the root.
// `t_rowid` says which leaf has each row, and holds the auxiliary columns. `t_parent` says which node is above each node.
//
// A node starts with the depth of the tree (used only in the root) and its count of cells, of 16 bits each. A cell is a
// rowid or the number of a child, of 64 bits, and then a minimum and a maximum of 32 bits for each dimension. All are big-endian.
import { SqlError } from "../errors.ts";
import { type Integer, integer } from "../values/value.ts";

export const ROOT = 1;
export const HEADER_SIZE = 4;
export const MAX_DIMENSIONS = 5;
export const MAX_DEPTH = 40;
const ID_SIZE = 8;
const COORDINATE_SIZE = 4;
const TWO_TO_32 = 2 ** 32;

/** What all the cells of one tree are like. */
export interface Shape {
  /** Twice the number of dimensions. */
  readonly coordinates: number;
  /** Coordinates are integers rather than floats. */
  readonly integral: boolean;
}

/** The minimum and the maximum of the first dimension, then those of the second, and so on. */
export type Box = number[];

export interface Cell {
  readonly id: Integer;
  readonly box: Box;
}

export function cellSize({ coordinates }: Shape): number {
  return ID_SIZE + coordinates * COORDINATE_SIZE;
}

export function damaged(detail: string): SqlError {
  return new SqlError(`database disk image is malformed (${detail})`, "SQLITE_CORRUPT_VTAB");
}

export class Node {
  readonly number: Integer;
  readonly bytes: Uint8Array;
  private readonly view: DataView;
  private readonly shape: Shape;
  private readonly cellSize: number;

  constructor(number: Integer, bytes: Uint8Array, shape: Shape) {
    this.number = number;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.shape = shape;
    this.cellSize = cellSize(shape);
  }

  get depth(): number {
    return this.view.getUint16(0);
  }

  set depth(depth: number) {
    this.view.setUint16(0, depth);
  }

  get count(): number {
    return this.view.getUint16(2);
  }

  get capacity(): number {
    return Math.floor((this.bytes.length - HEADER_SIZE) / this.cellSize);
  }

  /** A node with fewer cells is dissolved, unless it is the root. */
  get fewest(): number {
    return Math.floor(this.capacity / 3);
  }

  id(index: number): Integer {
    const at = HEADER_SIZE + index * this.cellSize;
    const rounded = this.view.getInt32(at) * TWO_TO_32 + this.view.getUint32(at + 4);
    return Number.isSafeInteger(rounded) ? rounded : integer(this.view.getBigInt64(at));
  }

  coordinate(index: number, position: number): number {
    const at = HEADER_SIZE + index * this.cellSize + ID_SIZE + position * COORDINATE_SIZE;
    return this.shape.integral ? this.view.getInt32(at) : this.view.getFloat32(at);
  }

  /** Fills `box` with that of a cell. */
  box(index: number, box: Box = []): Box {
    for (let position = 0; position < this.shape.coordinates; position++)
      box[position] = this.coordinate(index, position);
    return box;
  }

  cells(): Cell[] {
    const cells: Cell[] = [];
    for (let index = 0; index < this.count; index++) cells.push({ id: this.id(index), box: this.box(index) });
    return cells;
  }

  /** The position of the cell with this id, or -1. */
  find(id: Integer): number {
    for (let index = 0, { count } = this; index < count; index++) if (this.id(index) === id) return index;
    return -1;
  }

  setBox(index: number, box: Box): void {
    let at = HEADER_SIZE + index * this.cellSize + ID_SIZE;
    for (let position = 0; position < box.length; position++, at += COORDINATE_SIZE) {
      if (this.shape.integral) this.view.setInt32(at, box[position]);
      else this.view.setFloat32(at, box[position]);
    }
  }

  append({ id, box }: Cell): void {
    const { count, view } = this;
    const at = HEADER_SIZE + count * this.cellSize;
    if (typeof id === "bigint") {
      view.setBigInt64(at, id);
    } else {
      view.setInt32(at, Math.floor(id / TWO_TO_32));
      view.setInt32(at + 4, id | 0);
    }
    this.setBox(count, box);
    view.setUint16(2, count + 1);
  }

  remove(index: number): void {
    const { count } = this;
    const at = HEADER_SIZE + index * this.cellSize;
    this.bytes.copyWithin(at, at + this.cellSize, HEADER_SIZE + count * this.cellSize);
    this.view.setUint16(2, count - 1);
  }

  /** Removes every cell, and keeps the depth. */
  clear(): void {
    this.bytes.fill(0, 2);
  }
}
