import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SqlError } from "../engine/errors.ts";
import type { Scratch } from "../engine/storage.ts";
import type { Disk, DiskFile } from "./disk.ts";

const OWNER_ONLY = 0o600;

interface Place {
  readonly position: number;
  readonly capacity: number;
  length: number;
}

/** Blocks in a temporary file. The file has no name once it is open, so a killed process leaves nothing behind. */
export class FileScratch implements Scratch {
  private readonly disk: Disk;
  private readonly places: Map<number, Place> = new Map();
  private file: DiskFile | undefined;
  private size = 0;

  constructor(disk: Disk) {
    this.disk = disk;
  }

  has(block: number): boolean {
    return this.places.has(block);
  }

  blocks(): Iterable<number> {
    return this.places.keys();
  }

  write(block: number, bytes: Uint8Array): void {
    let place = this.places.get(block);
    if (place === undefined || place.capacity < bytes.length) {
      // Doubling bounds the space lost to a block that keeps growing.
      place = { position: this.size, capacity: Math.max(bytes.length, 2 * (place?.capacity ?? 0)), length: 0 };
      this.size += place.capacity;
    }
    this.openFile().write(place.position, bytes);
    place.length = bytes.length;
    this.places.set(block, place);
  }

  read(block: number): Uint8Array {
    const place = this.places.get(block);
    if (place === undefined) throw new SqlError(`scratch block ${block} was never written`, "SQLITE_IOERR");
    return this.openFile().read(place.position, place.length);
  }

  /** It is empty afterwards, and can be used again. */
  close(): void {
    const { file } = this;
    this.file = undefined;
    this.places.clear();
    this.size = 0;
    file?.close();
  }

  private openFile(): DiskFile {
    if (this.file === undefined) {
      const path = join(tmpdir(), `quiredb-${randomUUID()}`);
      this.file = this.disk.open(path, "replace", OWNER_ONLY);
      this.disk.remove(path);
    }
    return this.file;
  }
}
