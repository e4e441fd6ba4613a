import { spendOnBytes } from "../define.ts";
import type { FunctionHost } from "../definition.ts";
import { ByteBuffer } from "./byte-buffer.ts";
import { replaceRange } from "./edit.ts";
import {
  elementEnd,
  isTextType,
  MAX_DEPTH,
  malformed,
  NULL,
  nestedTooDeep,
  OBJECT,
  payloadStart,
  setPayloadSize,
  typeAt,
} from "./jsonb.ts";
import { AT_END, findLabel, hasEscapesAt, stringAt } from "./lookup.ts";

/** The target after the MergePatch algorithm of RFC 7396. */
export function mergePatch(target: Uint8Array, patch: Uint8Array, host: FunctionHost): Uint8Array {
  const out = new ByteBuffer(target.length + patch.length, Number.POSITIVE_INFINITY);
  out.append(target, 0, target.length);
  new Merge(out, patch, host).element(0, 0, 0);
  return out.view();
}

/** Changes the target in place. Each step returns by how much it grew. */
class Merge {
  private readonly target: ByteBuffer;
  private readonly patch: Uint8Array;
  private readonly host: FunctionHost;

  constructor(target: ByteBuffer, patch: Uint8Array, host: FunctionHost) {
    this.target = target;
    this.patch = patch;
    this.host = host;
  }

  element(at: number, patchAt: number, depth: number): number {
    const { target, patch } = this;
    const patchEnd = elementEnd(patch, patchAt);
    const end = elementEnd(target.view(), at);
    if (typeAt(patch, patchAt) !== OBJECT) return replaceRange(target, at, end, patch.subarray(patchAt, patchEnd));
    if (depth > MAX_DEPTH) throw nestedTooDeep();
    const start = payloadStart(target.bytes, at);
    let growth = 0;
    if (typeAt(target.bytes, at) !== OBJECT) {
      target.resize(start, end - start, 0);
      target.bytes[at] += OBJECT - typeAt(target.bytes, at);
      growth = start - end;
    }
    for (let label = payloadStart(patch, patchAt); label < patchEnd; ) {
      const value = elementEnd(patch, label);
      if (!isTextType(typeAt(patch, label)) || value >= patchEnd) throw malformed();
      const next = elementEnd(patch, value);
      if (next > patchEnd) throw malformed();
      growth += this.member(start, end + growth, label, depth);
      label = next;
    }
    return growth === 0 ? 0 : growth + setPayloadSize(target, at, end + growth - start);
  }

  /** Applies one member of the patch to the members of the target that lie between two offsets. */
  private member(start: number, end: number, patchLabel: number, depth: number): number {
    const { target, patch } = this;
    const patchValue = elementEnd(patch, patchLabel);
    const label = patch.subarray(payloadStart(patch, patchLabel), patchValue);
    const key = { key: stringAt(patch, patchLabel), label, hasEscapes: hasEscapesAt(patch, patchLabel) };
    const type = typeAt(patch, patchValue);
    spendOnBytes(this.host, target.length - start);
    const bytes = target.view();
    const found = findLabel(bytes, start, end, key);
    if (found !== AT_END) {
      const value = elementEnd(bytes, found);
      if (type !== NULL) return this.element(value, patchValue, depth + 1);
      const size = elementEnd(bytes, value) - found;
      target.resize(found, size, 0);
      return -size;
    }
    if (type === NULL) return 0;
    // The member starts as null, and the patch's value is then merged into that.
    const labelSize = replaceRange(target, end, end, patch.subarray(patchLabel, patchValue));
    target.resize(end + labelSize, 0, 1);
    target.bytes[end + labelSize] = NULL;
    return labelSize + 1 + this.element(end + labelSize, patchValue, depth + 1);
  }
}
