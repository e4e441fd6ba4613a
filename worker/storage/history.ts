import { SqlError } from "../../engine/errors.ts";
import type { PageStore, Scratch } from "../../engine/storage.ts";
import type { CommitInfo } from "./commit-record.ts";
import { ForgetfulUndo, SpillingUndo } from "./gathered-undo.ts";
import { readOnlyStore } from "./read-only-store.ts";
import { Snapshot } from "./snapshot.ts";
import type { StorageRows } from "./storage-rows.ts";
import { deleteUndo } from "./undo-parts.ts";
import type { VersionedFile } from "./versioned-file.ts";

const SHORTENING_SHARE = 8;

interface Pin {
  readonly info: CommitInfo;
  count: number;
  /** Made at the first read after the version has ceased to be the newest, which most pins never see. */
  snapshot: Snapshot | undefined;
}

/** An old version for one synchronous piece of work that reads little of it. */
export interface Glimpse {
  /** Reading writes nothing. It fails with `SQLITE_NOTFOUND` rather than walk a long history many times over. */
  readonly file: PageStore;
  close(): void;
}

/** Which old versions can be read, who is reading them, and when they go. */
export class History {
  private readonly rows: StorageRows;
  private readonly file: VersionedFile;
  private readonly openScratch: () => Scratch;
  private readonly pins: Map<number, Pin> = new Map();

  constructor(rows: StorageRows, file: VersionedFile, openScratch: () => Scratch) {
    this.rows = rows;
    this.file = file;
    this.openScratch = openScratch;
  }

  describe(version: number): CommitInfo {
    const { newest, head, log } = this.file;
    if (version === newest.version) return newest;
    if (!Number.isInteger(version) || version < head.oldest || version > newest.version) {
      const kept = `versions ${head.oldest} to ${newest.version} are`;
      throw new SqlError(`Version ${version} is not in this database's history: ${kept}.`, "SQLITE_NOTFOUND");
    }
    return log.find(version, head.checkpoint);
  }

  versionAt(time: number): number | undefined {
    const { newest, head, log } = this.file;
    const found = time >= newest.time ? newest : log.findAt(time, head.checkpoint);
    return found && found.version >= head.oldest ? found.version : undefined;
  }

  pin(version: number): CommitInfo {
    let pin = this.pins.get(version);
    if (!pin) {
      pin = { info: this.describe(version), count: 0, snapshot: undefined };
      this.pins.set(version, pin);
    }
    pin.count++;
    return pin.info;
  }

  unpin(version: number): void {
    const pin = this.pins.get(version);
    if (!pin || --pin.count > 0) return;
    this.pins.delete(version);
    pin.snapshot?.release();
  }

  snapshot(version: number): Snapshot {
    const pin = this.pins.get(version);
    if (!pin) throw new SqlError(`version ${version} is not pinned`, "SQLITE_MISUSE");
    pin.snapshot ??= new Snapshot(this.file, pin.info, new SpillingUndo(this.openScratch));
    return pin.snapshot;
  }

  glimpse(version: number): Glimpse {
    const snapshot = new Snapshot(this.file, this.pin(version), new ForgetfulUndo());
    return {
      file: readOnlyStore(snapshot.info, (page) => snapshot.read(page), this.openScratch),
      close: (): void => {
        snapshot.release();
        this.unpin(version);
      },
    };
  }

  prune(beforeTime: number): void {
    this.forgetBefore(this.versionAt(beforeTime) ?? 0);
  }

  /** Forgets the oldest eighth of the versions. Returns false if there is none that may go. */
  shorten(): boolean {
    const { head, newest } = this.file;
    this.forgetBefore(head.oldest + Math.ceil((newest.version - head.oldest) / SHORTENING_SHARE));
    return this.file.head.oldest > head.oldest;
  }

  private forgetBefore(version: number): void {
    const { head, log, extents } = this.file;
    const oldest = Math.min(version, ...this.pins.keys());
    if (oldest <= head.oldest) return;
    const { file } = this.describe(oldest);
    this.file.updateHead({ oldest }, () => {
      log.deleteBefore(oldest);
      if (head.lastSwitch <= head.oldest) return;
      deleteUndo(this.rows, oldest);
      extents.deleteReplaced(file, oldest);
      for (const row of this.rows.all<{ file: number }>("SELECT file FROM quire_files WHERE retired <= ?", oldest)) {
        extents.deleteFrom(row.file, 0);
      }
      this.rows.write("DELETE FROM quire_files WHERE retired <= ?", oldest);
    });
  }
}
