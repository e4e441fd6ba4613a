import type { DiskFile } from "./disk.ts";

const BATCH_SIZE = 256 * 1024;

/** Joins neighbouring writes into one system call. The bytes must stay as they are until `flush`. */
export class BatchWriter {
  private readonly file: DiskFile;
  private parts: Uint8Array[] = [];
  private start = 0;
  private end = 0;

  constructor(file: DiskFile) {
    this.file = file;
  }

  write(position: number, bytes: Uint8Array): void {
    if (position !== this.end || this.end - this.start >= BATCH_SIZE) {
      this.flush();
      this.start = position;
    }
    this.parts.push(bytes);
    this.end = position + bytes.length;
  }

  flush(): void {
    const { parts, start } = this;
    this.parts = [];
    this.start = this.end;
    if (parts.length > 0) this.file.write(start, parts.length === 1 ? parts[0] : Buffer.concat(parts));
  }
}
