import { closeSync, constants, openSync, readSync } from "node:fs";

const CONTROL_C = 0x03;
const MILLISECONDS_BETWEEN_LOOKS = 20;

/**
 * Notices Ctrl-C while a statement blocks the event loop, where no signal handler could run. The terminal stays in
 * raw mode, so the key arrives as a byte, and this reads it without waiting.
 */
export class InterruptWatch {
  interrupted = false;
  private readonly terminal: number;
  private readonly buffer: Buffer = Buffer.alloc(4096);
  private typedAhead: Buffer[] = [];
  private lastLook = 0;

  private constructor(terminal: number) {
    this.terminal = terminal;
  }

  /** Nothing where the system has no such terminal device. */
  static open(): InterruptWatch | undefined {
    try {
      return new InterruptWatch(openSync("/dev/tty", constants.O_RDONLY | constants.O_NONBLOCK));
    } catch {
      return undefined;
    }
  }

  start(): void {
    this.interrupted = false;
    this.lastLook = performance.now();
  }

  check(): boolean {
    if (this.interrupted || performance.now() < this.lastLook + MILLISECONDS_BETWEEN_LOOKS) return this.interrupted;
    this.lastLook = performance.now();
    const typed = this.readTyped();
    this.interrupted = typed.includes(CONTROL_C);
    if (this.interrupted) this.typedAhead = [];
    else if (typed.length > 0) this.typedAhead.push(typed);
    return this.interrupted;
  }

  /** Returns what else was typed meanwhile, which belongs to the next prompt. */
  stop(): Buffer {
    this.interrupted = false;
    return Buffer.concat(this.typedAhead.splice(0));
  }

  close(): void {
    closeSync(this.terminal);
  }

  private readTyped(): Buffer {
    try {
      return Buffer.from(this.buffer.subarray(0, readSync(this.terminal, this.buffer)));
    } catch {
      // EAGAIN: nothing has been typed.
      return Buffer.alloc(0);
    }
  }
}
