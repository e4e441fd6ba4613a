import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { SqlError } from "../../engine/errors.ts";
import { type Disk, type DiskFile, type OpenMode, systemDisk } from "../../node/disk.ts";
import type { Random } from "../support/random.ts";

const SECTOR = 512;

type Change = { position: number; bytes: Uint8Array } | { size: number };

interface Inode {
  durable: Buffer;
  unsynced: Change[];
}

/** Real files, and beside them a model of what a power cut could leave of those in one folder. */
export class SimulatedDisk implements Disk {
  /** Runs before each call that changes the disk, and may throw to fail it. */
  beforeChange: () => void = () => {};
  private readonly folder: string;
  /** For each name, the files that it has meant since the folder was last synced. */
  private readonly names = new Map<string, (Inode | undefined)[]>();

  constructor(folder: string) {
    this.folder = folder;
    for (const name of readdirSync(folder)) {
      this.names.set(name, [{ durable: readFileSync(join(folder, name)), unsynced: [] }]);
    }
  }

  open(path: string, mode: OpenMode, permissions?: number): DiskFile {
    if (mode === "replace") this.beforeChange();
    const file = systemDisk.open(path, mode, permissions);
    const history = this.historyOf(path);
    const inode = history.at(-1) ?? { durable: Buffer.alloc(0), unsynced: [] };
    if (history.at(-1) !== inode) history.push(inode);
    if (mode === "replace") inode.unsynced.push({ size: 0 });
    return {
      descriptor: file.descriptor,
      read: (position, length) => file.read(position, length),
      facts: () => file.facts(),
      close: () => file.close(),
      write: (position, bytes) => {
        // A write that fails has done half of its work.
        const half = bytes.length >> 1;
        for (const [start, end] of [
          [0, half],
          [half, bytes.length],
        ]) {
          if (start === half) this.beforeChange();
          file.write(position + start, bytes.subarray(start, end));
          inode.unsynced.push({ position: position + start, bytes: new Uint8Array(bytes.subarray(start, end)) });
        }
      },
      truncate: (size) => {
        this.beforeChange();
        file.truncate(size);
        inode.unsynced.push({ size });
      },
      sync: () => {
        this.beforeChange();
        inode.durable = inode.unsynced.splice(0).reduce((bytes, change) => apply(bytes, change), inode.durable);
      },
    };
  }

  facts(path: string) {
    return systemDisk.facts(path);
  }

  remove(path: string): void {
    this.beforeChange();
    systemDisk.remove(path);
    this.historyOf(path).push(undefined);
  }

  syncFolderOf(): void {
    this.beforeChange();
    for (const history of this.names.values()) history.splice(0, history.length - 1);
  }

  /** Writes into `folder` one thing that a power cut could leave now. */
  cutPower(folder: string, random: Random): void {
    for (const [name, history] of this.names) {
      const inode = random.pick(history);
      if (inode === undefined) continue;
      const survival = random.pick([0, 0.5, 0.9, 1]);
      let bytes = Buffer.from(inode.durable) as Buffer;
      for (const change of inode.unsynced.flatMap(bySector)) {
        if (random.chance(survival)) bytes = apply(bytes, change);
        else if ("bytes" in change && survival > 0) bytes = apply(bytes, torn(change, random));
      }
      writeFileSync(join(folder, name), bytes);
    }
  }

  private historyOf(path: string): (Inode | undefined)[] {
    if (dirname(path) !== this.folder) return [];
    const history = this.names.get(basename(path)) ?? [undefined];
    this.names.set(basename(path), history);
    return history;
  }
}

export function diskFailure(): SqlError {
  return new SqlError("disk I/O error", "SQLITE_IOERR_WRITE");
}

function bySector(change: Change): Change[] {
  if ("size" in change) return [change];
  return Array.from({ length: Math.ceil(change.bytes.length / SECTOR) }, (_, index) => ({
    position: change.position + index * SECTOR,
    bytes: change.bytes.subarray(index * SECTOR, (index + 1) * SECTOR),
  }));
}

/** The start of the write, or noise in its place. */
function torn({ position, bytes }: { position: number; bytes: Uint8Array }, random: Random): Change {
  return {
    position,
    bytes: random.chance(0.3) ? random.bytes(bytes.length) : bytes.subarray(0, random.int(0, bytes.length)),
  };
}

function apply(file: Buffer, change: Change): Buffer {
  const size = "size" in change ? change.size : Math.max(file.length, change.position + change.bytes.length);
  const result = size === file.length ? file : Buffer.concat([file], size);
  if (size > 0 && file.length === 0) result.fill(0);
  if ("bytes" in change) result.set(change.bytes, change.position);
  return result;
}
