import type { Footprint } from "./footprint.ts";
import type { Cue } from "./interests.ts";

/** Finds, among many followers of one table, the few that a commit may concern, without looking at the others. */
export class TagIndex<Follower> {
  readonly #all: Map<Follower, readonly Cue[] | undefined> = new Map();
  /** Those whose cues are not known yet, and those that have none because any commit may concern them. */
  readonly #unfiled: Set<Follower>;
  readonly #always: Set<Follower> = new Set();
  readonly #byTag: Map<number, Follower[]> = new Map();
  /** The columns in which a follower has had a cue. */
  readonly #columns: Set<number> = new Set();

  constructor(followers: Iterable<Follower>) {
    this.#unfiled = new Set(followers);
  }

  /** Adds a follower, or forgets the cues of one that is there. */
  reset(follower: Follower): void {
    this.delete(follower);
    this.#unfiled.add(follower);
  }

  delete(follower: Follower): void {
    for (const [, tag] of this.#all.get(follower) ?? []) {
      const others = this.#byTag.get(tag)?.filter((each) => each !== follower) ?? [];
      if (others.length > 0) this.#byTag.set(tag, others);
      else this.#byTag.delete(tag);
    }
    for (const set of [this.#all, this.#unfiled, this.#always]) set.delete(follower);
  }

  /** Says what a commit must have for it to concern a follower. Without cues, any may. */
  file(follower: Follower, cues: readonly Cue[] | undefined): void {
    if (!this.#unfiled.delete(follower)) return;
    this.#all.set(follower, cues);
    if (cues === undefined) this.#always.add(follower);
    for (const [column, tag] of cues ?? []) {
      const followers = this.#byTag.get(tag);
      if (followers) followers.push(follower);
      else this.#byTag.set(tag, [follower]);
      this.#columns.add(column);
    }
  }

  isFiled(follower: Follower): boolean {
    return this.#all.has(follower);
  }

  /** It may name a follower more than once. */
  candidates(footprint: Footprint | undefined): Follower[] {
    const tags = new Map(footprint?.tags);
    const isComplete = footprint !== undefined && [...this.#columns].every((column) => tags.has(column));
    if (!isComplete) return [...this.#unfiled, ...this.#all.keys()];
    const cued = [...tags.values()].flat().flatMap((tag) => this.#byTag.get(tag) ?? []);
    return [...this.#unfiled, ...this.#always, ...cued];
  }
}
