// A leaf is a header, then terms and their doclists, then a footer:
//
// - The header has two 16-bit offsets: of the first rowid if that comes before any term, or else 0, and of the footer.
// - A term is the number of bytes that it shares with the one before, the number of its other bytes, and those bytes.
//   The leaf's first term lacks the first number.
// - An entry of a doclist is a rowid, then twice the size of its position list plus 1 if it replaces an older entry,
//   and then that list, which may run on over the next leaves. The rowid is a distance from the one before, except for
//   the first of a doclist or of a leaf. With `detail=none` there is no size: a 0 byte marks a deletion, and two mark
//   an entry that replaces another.
// - The footer has the offset of the first term, and the distance from each term to the next.

import { read16, write16 } from "../../bytes/big-endian.ts";
import { readVarint, skipVarint } from "../../bytes/varint.ts";
import type { TextView } from "../../values/text-view.ts";
import type { ByteList } from "../bytes.ts";
import { damaged } from "../damage.ts";

export const LEAF_HEADER_SIZE = 4;

/** Where the footer starts, counted from the start of the leaf. It throws if the header makes no sense. */
export function footerOffset({ bytes, start, end }: TextView): number {
  const offset = end - start < LEAF_HEADER_SIZE ? 0 : read16(bytes, start + 2);
  if (offset < LEAF_HEADER_SIZE || start + offset > end) throw damaged();
  return offset;
}

/** The offset of the first term, or of the footer if there is none. */
export function firstTermOffset(leaf: TextView): number {
  const footer = footerOffset(leaf);
  if (leaf.start + footer === leaf.end) return footer;
  const offset = readVarint(leaf.bytes, leaf.start + footer);
  if (offset < LEAF_HEADER_SIZE || offset >= footer) throw damaged();
  return offset;
}

export function hasTerms(leaf: TextView): boolean {
  return leaf.start + footerOffset(leaf) < leaf.end;
}

/** The offset of the first rowid that belongs to a term of an earlier leaf, or 0. */
export function firstRowidOffset(leaf: TextView): number {
  const offset = read16(leaf.bytes, leaf.start);
  if (offset !== 0 && (offset < LEAF_HEADER_SIZE || offset >= firstTermOffset(leaf))) throw damaged();
  return offset;
}

/** Where the rest of a position list that began on an earlier leaf ends. */
export function carriedEnd(leaf: TextView): number {
  return firstRowidOffset(leaf) || firstTermOffset(leaf);
}

export function termOffsets(leaf: TextView): number[] {
  const footer = footerOffset(leaf);
  const offsets: number[] = [];
  for (let at = leaf.start + footer, offset = 0; at < leaf.end; at = skipVarint(leaf.bytes, at)) {
    const step = readVarint(leaf.bytes, at);
    offset += step;
    if (step === 0 || offset < LEAF_HEADER_SIZE || offset >= footer) throw damaged();
    offsets.push(offset);
  }
  return offsets;
}

/** Appends a term that shares so many bytes with the one before, or -1 if it is the first of its leaf. */
export function appendTerm(leaf: ByteList, term: ByteList, shared: number): void {
  const start = Math.max(shared, 0);
  if (shared >= 0) leaf.varint(shared);
  leaf.varint(term.length - start);
  leaf.append(term.bytes, start, term.length);
}

/** A copy of a leaf in which other bytes take the place of a range, and which has the given first rowid. */
export function spliceLeaf(
  leaf: TextView,
  range: { readonly start: number; readonly end: number },
  replacement: { readonly bytes: ByteList; readonly isTerm: boolean } | undefined,
  firstRowid: number,
  copy: ByteList,
): Uint8Array {
  const { bytes, start } = leaf;
  const inserted = replacement?.bytes.length ?? 0;
  copy.assign(bytes, start, start + range.start);
  if (replacement !== undefined) copy.append(replacement.bytes.bytes, 0, inserted);
  copy.append(bytes, start + range.end, start + footerOffset(leaf));
  write16(copy.bytes, 0, firstRowid);
  write16(copy.bytes, 2, copy.length);
  let previous = 0;
  for (const offset of termOffsets(leaf)) {
    const kept = offset < range.start || offset >= range.end;
    const moved = offset < range.start ? offset : kept ? offset + range.start + inserted - range.end : range.start;
    if (!kept && (replacement?.isTerm !== true || previous === moved)) continue;
    copy.varint(moved - previous);
    previous = moved;
  }
  return copy.view();
}
