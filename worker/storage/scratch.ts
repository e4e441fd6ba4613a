import { corrupt, SqlError } from "../../engine/errors.ts";
import type { Scratch } from "../../engine/storage.ts";
import { checksumBytes } from "./checksum.ts";
import type { StorageRows } from "./storage-rows.ts";

/** Each scratch owns this many row ids. */
const BLOCK_RANGE = 2 ** 32;

/** Hands out scratches, and deletes the blocks of those that a crash left open. */
export class ScratchSpace {
  private readonly rows: StorageRows;
  private readonly owners: Set<number> = new Set();
  private mayHoldLeftovers: boolean = true;

  constructor(rows: StorageRows) {
    this.rows = rows;
  }

  /** Returns the first row id of a free range. */
  claim(): number {
    this.reclaim();
    let first = 0;
    while (this.owners.has(first)) first += BLOCK_RANGE;
    this.owners.add(first);
    return first;
  }

  release(first: number): void {
    this.owners.delete(first);
    try {
      this.rows.write("DELETE FROM quire_scratch WHERE id >= ? AND id < ?", first, first + BLOCK_RANGE);
    } catch {
      // Closing runs while other errors unwind, and must not hide them. The blocks go at the next `reclaim`.
      this.mayHoldLeftovers = true;
    }
  }

  reclaim(): void {
    if (!this.mayHoldLeftovers || this.owners.size > 0) return;
    this.rows.write("DELETE FROM quire_scratch WHERE id >= 0");
    this.mayHoldLeftovers = false;
  }
}

/** Blocks in storage rows. It touches no storage until its first write. */
export class StoredScratch implements Scratch {
  private readonly rows: StorageRows;
  private readonly findSpace: () => ScratchSpace;
  private claim: { readonly space: ScratchSpace; readonly first: number } | undefined;

  constructor(rows: StorageRows, findSpace: () => ScratchSpace) {
    this.rows = rows;
    this.findSpace = findSpace;
  }

  write(block: number, bytes: Uint8Array): void {
    const space = this.findSpace();
    this.claim ??= { space, first: space.claim() };
    if (this.claim.space !== space) throw new SqlError("the database has been deleted", "SQLITE_IOERR");
    this.rows.requireRoom(bytes.length);
    this.rows.write(
      "INSERT OR REPLACE INTO quire_scratch VALUES (?, ?, ifnull(?, x''))",
      this.claim.first + block,
      checksumBytes(bytes, block),
      bytes,
    );
  }

  read(block: number): Uint8Array {
    const query = "SELECT checksum, data FROM quire_scratch WHERE id = ?";
    const row = this.claim && this.rows.first<{ checksum: number; data: ArrayBuffer }>(query, this.claim.first + block);
    if (!row) throw new SqlError(`scratch block ${block} was never written`, "SQLITE_IOERR");
    const bytes = new Uint8Array(row.data);
    if (checksumBytes(bytes, block) !== row.checksum) throw corrupt(`scratch block ${block} fails its checksum`);
    return bytes;
  }

  close(): void {
    this.claim?.space.release(this.claim.first);
    this.claim = undefined;
  }
}
