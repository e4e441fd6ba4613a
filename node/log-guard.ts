import { type Disk, type DiskFile, systemCode } from "./disk.ts";
import { type LockSlot, logReaderSlots } from "./lock-slots.ts";

/** In the header of the `-shm` file: the number of the last committed frame, the page count, its checksum and the salts. */
const LAST_COMMIT_AT = 16;
const LAST_COMMIT_SIZE = 24;

/**
 * Keeps a running SQLite from changing the pages that we read from a file in WAL mode, by holding a reader's locks in
 * its `-shm` file. SQLite goes on committing meanwhile, to the end of the log.
 */
export class LogGuard {
  private readonly disk: Disk;
  private readonly path: string;
  private file: DiskFile | undefined;
  private held: LockSlot[] = [];

  constructor(disk: Disk, databasePath: string) {
    this.disk = disk;
    this.path = `${databasePath}-shm`;
  }

  get isHeld(): boolean {
    return this.held.length > 0;
  }

  /** It changes with each commit, even one that leaves the log's size and time as they were. */
  get lastCommit(): string {
    return this.file ? Buffer.from(this.file.read(LAST_COMMIT_AT, LAST_COMMIT_SIZE)).toString("hex") : "";
  }

  /**
   * False while a checkpoint runs. Where there is no `-shm` file to lock, it succeeds and holds nothing: one that we
   * made could belong to the wrong user, and shut SQLite out. The caller's shared lock keeps SQLite from removing it.
   */
  tryHold(): boolean {
    const present = this.disk.facts(this.path);
    if (present?.ino !== this.file?.facts().ino) this.close();
    if (present) this.file ??= this.tryOpen();
    for (const slot of this.file ? logReaderSlots(this.file) : []) {
      if (!slot.take("shared")) return false;
      this.held.push(slot);
    }
    return true;
  }

  release(): void {
    for (const slot of this.held.splice(0)) slot.release();
  }

  close(): void {
    const { file } = this;
    this.release();
    this.file = undefined;
    file?.close("sparing locks");
  }

  private tryOpen(): DiskFile | undefined {
    try {
      return this.disk.open(this.path, "read");
    } catch (error) {
      if (["EACCES", "EPERM", "ENOENT"].includes(systemCode(error))) return undefined;
      throw error;
    }
  }
}
