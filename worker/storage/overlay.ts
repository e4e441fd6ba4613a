import { corrupt } from "../../engine/errors.ts";
import { checksum } from "./checksum.ts";
import type { Head } from "./layout.ts";
import { type Patch, splitByExtent, splitPatch } from "./patch.ts";
import type { StorageRows } from "./storage-rows.ts";
import { joinWords, NO_WORDS, storedWords } from "./words.ts";

const BUCKETS = 32;
/** The bucket for patches of any extent that are still too few to be worth rewriting their own bucket. */
const CARRY = BUCKETS;
/** Each checkpoint rewrites the carry, so it is only as large as the tail that feeds it, within these bounds. */
const MIN_CARRY_BYTES = 32 * 1024;
const MAX_CARRY_BYTES = 256 * 1024;
const MAX_BUCKET_BYTES = 64 * 1024;

type Buckets = Head["buckets"];

export interface Absorbed {
  readonly buckets: Buckets;
  readonly carry: Patch;
}

/** What a checkpoint needs from the extents below the overlay. */
export interface Folding {
  /** The extents that must be left with no patch in the overlay. */
  readonly required: ReadonlySet<number> | "all";
  fold(extent: number, patch: Patch): void;
}

/**
 * Patches on their way from the log to the extents. Rewriting each changed extent at each checkpoint would cost
 * scattered updates several rows a commit. Here patches gather in the carry, then in their extent's bucket, and at
 * each step only the largest pile moves on, so every row written takes many of them along.
 */
export class Overlay {
  private readonly rows: StorageRows;

  constructor(rows: StorageRows) {
    this.rows = rows;
  }

  carry(buckets: Buckets): Patch {
    return this.read(buckets, CARRY);
  }

  bucketFor(buckets: Buckets, extent: number): Patch {
    return this.read(buckets, bucketOf(extent));
  }

  /** Takes in `recent`, the old carry with the tail's patches. */
  absorb(before: Buckets, recent: Patch, tailBytes: number, folding: Folding): Absorbed {
    const buckets = { ...before };
    const { required } = folding;
    const piles = splitPatch(recent, bucketOf);
    const forced = new Set<number>(required === "all" ? Array(BUCKETS).keys() : Array.from(required, bucketOf));
    for (const bucket of forced) if (!piles.has(bucket)) piles.set(bucket, NO_WORDS);

    const room = Math.min(Math.max(tailBytes, MIN_CARRY_BYTES), MAX_CARRY_BYTES);
    const carry = shed(piles, room, forced, (bucket: number, pile: Patch): void => {
      const patches = splitByExtent(joinWords([this.read(before, bucket), pile]));
      this.write(buckets, bucket, shed(patches, MAX_BUCKET_BYTES, required, folding.fold));
    });
    this.write(buckets, CARRY, carry);
    return { buckets, carry };
  }

  private read(buckets: Buckets, bucket: number): Patch {
    if (buckets[bucket] === undefined) return NO_WORDS;
    const what = `overlay bucket ${bucket}`;
    const row = this.rows.first<{ data: ArrayBuffer }>("SELECT data FROM quire_overlay WHERE bucket = ?", bucket);
    const patch = storedWords(row?.data, what);
    if (checksum(patch, bucket) !== buckets[bucket]) throw corrupt(`${what} fails its checksum`);
    return patch;
  }

  /** An emptied bucket keeps its row for the next time: the head alone says that it is empty. */
  private write(buckets: Record<number, number>, bucket: number, patch: Patch): void {
    if (patch.length === 0) {
      delete buckets[bucket];
      return;
    }
    buckets[bucket] = checksum(patch, bucket);
    this.rows.write(
      "INSERT INTO quire_overlay VALUES (?, ?) ON CONFLICT (bucket) DO UPDATE SET data = excluded.data",
      bucket,
      patch,
    );
  }
}

function bucketOf(extent: number): number {
  return extent % BUCKETS;
}

/** Keeps the smallest piles that fit in `maxBytes` and are not forced out, and passes each of the others to `move`. */
function shed(
  piles: ReadonlyMap<number, Patch>,
  maxBytes: number,
  forced: ReadonlySet<number> | "all",
  move: (key: number, pile: Patch) => void,
): Patch {
  const kept: Patch[] = [];
  let room = maxBytes;
  for (const [key, pile] of [...piles].sort((left, right) => left[1].length - right[1].length)) {
    if (forced === "all" || forced.has(key) || pile.byteLength > room) {
      move(key, pile);
    } else {
      kept.push(pile);
      room -= pile.byteLength;
    }
  }
  return joinWords(kept);
}
