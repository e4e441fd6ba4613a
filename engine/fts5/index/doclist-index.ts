// A doclist that spans many leaves has a B-tree that gives the first rowid of each. A page of it is a flag that is 0
// for the root and 1 otherwise, the number and first rowid of its first child, and then for each further child the
// distance between first rowids, or 0 for a leaf without a rowid. On each level, the pages are numbered upwards from
// the number of the leaf that has the term.
import type { Integer } from "../../values/value.ts";
import { payForBytes } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import { addRowids, distance } from "../rowids.ts";
import { type Blocks, doclistIndexId, VarintReader } from "./blocks.ts";

export const MAX_HEIGHT = 31;

/** Pages, in order, and the first rowid of each. */
export interface FirstRowids {
  readonly pages: number[];
  readonly rowids: Integer[];
}

export function writeDoclistIndex(
  blocks: Blocks,
  segment: number,
  termPage: number,
  leaves: FirstRowids,
  pageSize: number,
): void {
  const block = new ByteList();
  for (let height = 0, children = leaves; height === 0 || children.pages.length > 1; height++) {
    const { pages, rowids } = children;
    const written: FirstRowids = { pages: [], rowids: [] };
    for (let index = 0; index < pages.length; ) {
      const page = termPage + written.pages.length;
      written.pages.push(page);
      written.rowids.push(rowids[index]);
      block.length = 1;
      block.varint(pages[index]);
      block.varint(rowids[index]);
      for (index++; index < pages.length && block.length < pageSize; index++) {
        for (let skipped = pages[index - 1] + 1; skipped < pages[index]; skipped++) block.byte(0);
        block.varint(distance(rowids[index - 1], rowids[index]));
      }
      block.bytes[0] = page === termPage && index === pages.length ? 0 : 1;
      blocks.write(doclistIndexId(segment, height, page), block.view());
    }
    children = written;
  }
}

/** Adds the children of the page that `blocks` has just found, and says whether that is the root. */
export function readChildren(blocks: Blocks, into: FirstRowids): boolean {
  const { view } = blocks;
  const reader = new VarintReader(view, 1);
  let page = reader.upTo(2 ** 31);
  let rowid = reader.integer();
  for (let step: Integer = 1; ; page++) {
    if (step !== 0) {
      into.pages.push(page);
      into.rowids.push(rowid);
    }
    if (reader.done) break;
    step = reader.integer();
    rowid = addRowids(rowid, step);
  }
  const isRoot = (view.bytes[view.start] & 1) === 0;
  payForBytes(blocks.host.statement, view.end - view.start);
  return isRoot;
}

/** The lowest level of the index of a doclist that runs from one leaf to another. */
export function readDoclistIndex(blocks: Blocks, segment: number, termPage: number, lastPage: number): FirstRowids {
  const leaves: FirstRowids = { pages: [], rowids: [] };
  for (let page = termPage; page < lastPage && blocks.find(doclistIndexId(segment, 0, page)); page++) {
    if (readChildren(blocks, leaves)) break;
  }
  return leaves;
}

export function removeDoclistIndex(blocks: Blocks, segment: number, termPage: number, lastPage: number): void {
  for (let height = 0; height <= MAX_HEIGHT && blocks.find(doclistIndexId(segment, height, termPage)); height++) {
    blocks.remove(doclistIndexId(segment, height, termPage), doclistIndexId(segment, height, lastPage));
  }
}
