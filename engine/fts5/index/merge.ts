import { NO_BYTES } from "../../btree/entry-reader.ts";
import { type Holdings, withHoldings } from "../budget.ts";
import { ByteList } from "../bytes.ts";
import type { Settings } from "../settings.ts";
import { type Blocks, leafId } from "./blocks.ts";
import { appendTerm, LEAF_HEADER_SIZE, spliceLeaf } from "./leaf.ts";
import { StoredLeaves } from "./leaves.ts";
import type { SegmentReader } from "./segment-reader.ts";
import { SegmentWriter } from "./segment-writer.ts";
import { type Level, MAX_LEVELS, type Segment, type Structure } from "./structure.ts";
import { TermScan } from "./term-scan.ts";

/** Merging is done in shares of this many leaves for each level, whenever as many have been flushed. */
const SHARE = 64;
/** More than any index needs for its size. */
const USUAL_LEVELS = 12;

/** Merges segments. It changes the structure that it is given, which the caller must then store. */
export class Merger {
  private readonly blocks: Blocks;
  private readonly structure: Structure;
  private readonly settings: Settings;
  private readonly hasLists: boolean;

  constructor(blocks: Blocks, structure: Structure, settings: Settings, hasLists: boolean) {
    this.blocks = blocks;
    this.structure = structure;
    this.settings = settings;
    this.hasLists = hasLists;
  }

  /** Does the merging that is due after a flush of so many leaves and tombstones, of at least `fewest` segments at once. */
  keepUp(added: number, fewest: number): void {
    const { structure, settings } = this;
    if (settings.automerge > 0) {
      const shares =
        Math.floor((structure.leavesWritten + added) / SHARE) - Math.floor(structure.leavesWritten / SHARE);
      structure.leavesWritten += added;
      this.work(SHARE * shares * structure.levels.length, Math.max(fewest, settings.automerge));
    }
    for (let level = 0; structure.levels[level]?.segments.length >= settings.crisismerge; level++) {
      this.mergeLevel(level, Infinity);
      this.rebalance(level + 1);
    }
  }

  /** Writes about so many leaves, by merging levels with at least `fewest` segments. Says whether there were any. */
  work(leaves: number, fewest: number): boolean {
    let worked = false;
    for (let left = leaves; left > 0; worked = true) {
      const level = this.chooseLevel(fewest);
      if (level < 0) break;
      left -= this.mergeLevel(level, left);
      this.rebalance(level + 1);
      this.dropEmptyLevels();
      // Otherwise the one segment that a merge leaves would be merged again and again.
      if (fewest === 1) return this.work(left, 2) || true;
    }
    return worked;
  }

  /** Puts all segments on one level, so that one merge takes them all. False if there is nothing to gain. */
  gather(): boolean {
    const { structure } = this;
    const all = structure.segments().reverse();
    if (all.length === 0 || (all.length === 1 && all[0].tombstonePages === 0)) return false;
    const isGathered = ({ segments, merging }: Level): boolean =>
      segments.length === all.length || (segments.length === all.length - 1 && merging === segments.length);
    if (structure.levels.some(isGathered)) return true;
    const top = Math.min(structure.levels.length, MAX_LEVELS - 1);
    structure.levels = [];
    for (let level = 0; level <= top; level++) structure.level(level);
    // An input that an unfinished merge has used up has no leaves, but it is still removed only by a merge.
    structure.levels[top].segments.push(...all);
    return true;
  }

  optimize(): boolean {
    if (!this.gather()) return false;
    const { levels } = this.structure;
    const level = levels.findIndex(({ segments }: Level): boolean => segments.length > 0);
    while (levels[level].segments.length > 0) this.mergeLevel(level, Infinity);
    this.dropEmptyLevels();
    return true;
  }

  /**
   * Keeps segments of like size on one level, after a new one has joined this level. It moves down to the nearest level
   * below if that has one as large, and then takes with it the next older segments that are no larger.
   */
  rebalance(level: number): void {
    const { levels } = this.structure;
    const newest = levels[level].segments.at(-1);
    if (newest === undefined || levels[level - 1]?.merging > 0) return;
    const below = levels.findLastIndex(({ segments }: Level, number: number): boolean => {
      return number < level && segments.length > 0;
    });
    const largest = Math.max(0, ...(levels[below]?.segments ?? []).map(({ size }: Segment): number => size));
    const target = largest >= newest.size ? below : level;
    if (levels[target].merging > 0) return;
    for (const { segments, merging } of levels.slice(target + 1)) {
      if (merging > 0) return;
      while (segments.length > 0) {
        if (segments[segments.length - 1].size > Math.max(largest, newest.size)) return;
        levels[target].segments.unshift(segments.pop() as Segment);
      }
    }
  }

  /** The level with the most segments, up to the first that is being merged, or else with the most deleted rows. */
  private chooseLevel(fewest: number): number {
    const { levels } = this.structure;
    let best = -1;
    let most = 0;
    for (const [number, { merging, segments }] of levels.entries()) {
      if ((merging || segments.length) > most) [best, most] = [number, merging || segments.length];
      // A merge that has begun is carried on, however few segments it has.
      if (merging > 0) return most >= fewest ? best : number;
    }
    if (most >= fewest) return best;
    const shares = levels.map(deletedPercentage);
    const worst = Math.max(0, ...shares);
    return this.settings.deletemerge > 0 && worst >= this.settings.deletemerge ? shares.indexOf(worst) : -1;
  }

  /** Merges a level into one segment of the next, until about so many leaves are written. Returns how many were. */
  private mergeLevel(number: number, leaves: number): number {
    const { blocks, structure } = this;
    const level = structure.levels[number];
    const next = structure.level(number + 1).segments;
    const inputs = level.segments.slice(0, level.merging || undefined);
    if (level.merging === 0) {
      const created = structure.newSegment();
      created.firstOrigin = inputs[0].firstOrigin;
      created.lastOrigin = inputs[inputs.length - 1].lastOrigin;
      next.push(created);
    }
    const output = next[next.length - 1];
    const isOldest = structure.segments().at(-1) === output;
    const writer = new SegmentWriter(new StoredLeaves(blocks, output), this.settings.pgsz, this.hasLists);
    const finished = withHoldings(blocks.host.statement, (holdings: Holdings): boolean => {
      const sources = inputs.map((input: Segment): StoredLeaves => new StoredLeaves(blocks, input, holdings)).reverse();
      const scan = new TermScan({ sources, hasLists: this.hasLists }, NO_BYTES, holdings, !isOldest);
      let more = scan.next();
      for (; more && writer.leavesWritten <= leaves; more = scan.next()) scan.copyTerm(writer, writer);
      writer.finish();
      if (more) for (const input of inputs) this.trim(input, scan.readers);
      return !more;
    });
    level.merging = finished ? 0 : inputs.length;
    if (finished) {
      for (const input of level.segments.splice(0, inputs.length)) {
        blocks.removeSegment(input.id, input.tombstonePages > 0);
        output.rows += Math.max(0, input.rows - input.tombstones);
      }
      if (output.lastPage === 0) next.pop();
    }
    return writer.leavesWritten;
  }

  /** Each merge of the oldest segment moves it up a level, so without this the levels would grow without end. */
  private dropEmptyLevels(): void {
    const { structure } = this;
    if (structure.levels.length <= 2 * USUAL_LEVELS) return;
    structure.levels = structure.levels.filter(
      ({ segments }: Level, number: number): boolean => number < USUAL_LEVELS || segments.length > 0,
    );
  }

  /** Takes off the front of an input what an unfinished merge has used. */
  private trim(input: Segment, readers: readonly SegmentReader[]): void {
    const { blocks } = this;
    const reader = readers.find(({ source }: SegmentReader): boolean => source.segment === input);
    blocks.remove(leafId(input.id, 0), leafId(input.id, reader?.termPage ?? input.lastPage + 1));
    if (reader === undefined) {
      input.firstPage = input.lastPage = 0;
      return;
    }
    input.firstPage = reader.termPage;
    const id = leafId(input.id, reader.termPage);
    const term = new ByteList();
    appendTerm(term, reader.term, -1);
    const range = { start: LEAF_HEADER_SIZE, end: reader.doclistAt };
    blocks.write(id, spliceLeaf(blocks.read(id), range, { bytes: term, isTerm: true }, 0, new ByteList()));
  }
}

function deletedPercentage({ segments }: Level): number {
  let rows = 0;
  let tombstones = 0;
  for (const segment of segments) {
    rows += segment.rows;
    tombstones += segment.tombstones;
  }
  return rows === 0 ? 0 : Math.floor((100 * tombstones) / rows);
}
