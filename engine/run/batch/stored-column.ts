import { bytesOf } from "../../values/heap-size.ts";
import { copyTexts, textBytes } from "./kept-column.ts";
import type { Selection } from "./selection.ts";
import { INTEGERS, NULL_END, NUMBERS, REALS, TEXTS, VALUES, type Vector, VectorBuffer } from "./vector.ts";
import type { Workspace } from "./workspace.ts";

/** One column of a join's table, to which the selected rows of batch after batch are added. */
export class StoredColumn {
  readonly vector: Vector;
  private readonly buffer: VectorBuffer;
  private readonly workspace: Workspace;
  private size = 0;
  private textEnd = 0;
  /** While this holds, the column can still take any form. */
  private isAllNull = true;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.buffer = new VectorBuffer(workspace);
    this.vector = this.buffer.vector;
  }

  clear(): void {
    this.size = this.textEnd = 0;
    this.isAllNull = true;
    this.vector.form = INTEGERS;
  }

  /** `expected` is about how many rows there will be in the end. */
  add(source: Vector, selection: Selection, expected: number): void {
    const { rows, count } = selection;
    let isNull = true;
    for (let at = 0; at < count && isNull; at++) isNull = source.isNullAt(rows[at]);
    const own = this.vector.form;
    const isNumeric = own <= NUMBERS && source.form <= NUMBERS;
    const form = isNull ? own : this.isAllNull || own === source.form ? source.form : isNumeric ? NUMBERS : VALUES;
    const room = Math.max(this.size + count, expected);
    if (form <= NUMBERS) this.addNumbers(form, isNull ? undefined : source, selection, room);
    else if (form === TEXTS) this.addTexts(isNull ? undefined : source, selection, room);
    else this.addValues(source, selection);
    this.size += count;
    this.isAllNull &&= isNull;
  }

  private addNumbers(form: number, source: Vector | undefined, { rows, count }: Selection, room: number): void {
    const { size } = this;
    const before = this.vector.form;
    const { numbers, isReal } = this.buffer.asNumbers(form, room, size);
    if (form === NUMBERS && before !== NUMBERS) isReal.fill(before === REALS ? 1 : 0, 0, size);
    if (source === undefined) {
      numbers.fill(Number.NaN, size, size + count);
      return;
    }
    const given = source.numbers;
    for (let at = 0; at < count; at++) numbers[size + at] = given[rows[at]];
    if (form === NUMBERS) for (let at = 0; at < count; at++) isReal[size + at] = source.isRealAt(rows[at]) ? 1 : 0;
  }

  private addTexts(source: Vector | undefined, { rows, count }: Selection, room: number): void {
    const { size, textEnd, buffer } = this;
    if (source !== undefined) this.textEnd += textBytes(source, rows, count);
    const expectedBytes = textEnd === 0 ? Math.ceil((this.textEnd * room) / (size + count)) : this.textEnd;
    const vector = buffer.asTexts(buffer.ownBytes(expectedBytes, textEnd), room, size);
    const firstNull = this.isAllNull ? 0 : size;
    vector.starts.fill(0, firstNull, size + count);
    vector.ends.fill(NULL_END, firstNull, size + count);
    if (source !== undefined) copyTexts(source, rows, count, vector, size, textEnd);
  }

  private addValues(source: Vector, { rows, count }: Selection): void {
    const { size, vector } = this;
    const earlier =
      vector.form === VALUES ? [] : Array.from({ length: size }, (_: unknown, row: number) => vector.valueAt(row));
    const { values } = this.buffer.asValues(size + count);
    for (let row = 0; row < earlier.length; row++) values[row] = earlier[row];
    for (let at = 0; at < count; at++) values[size + at] = source.valueAt(rows[at]);
    this.workspace.count(bytesOf(values, size - earlier.length, size + count));
  }
}
