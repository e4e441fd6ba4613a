import { pausePoint } from "../../pause.ts";
import type { Source } from "../../resolve/tree.ts";
import type { Operator } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { isRefusal } from "./refusal.ts";
import { type Kernel, Selection, type Sieve } from "./selection.ts";
import type { Workspace } from "./workspace.ts";

/** After a batch has been refused, this many rows go one at a time, and twice as many after each further refusal. */
const FIRST_DELAY = 8;
const LONGEST_DELAY = 2 ** 16;

/**
 * A scan or a join, with the conditions on it, that can work either way: a row at a time through `rows`, or on a batch.
 * It changes between the two from one input row to the next, and gives the same rows in the same order.
 *
 * An operator above that knows nothing of batches calls `next`. One that does asks `hasBatch`, works on `selection` from
 * `position` on, and moves `position` past what it has taken. All progress is in fields, so work can stop after any call.
 */
export abstract class Batches implements Operator, Resource {
  readonly runtime: Runtime;
  readonly workspace: Workspace;
  /** The row path. It reads its input through a gate, which ends it early when a batch is due. */
  abstract rows: Operator;
  /** They run on each batch in order, before anything sees it. Each must be matched by a test in the row path, or be a mere shortcut. */
  readonly sieves: Sieve[] = [];
  readonly selection: Selection;
  /** The first place in `selection` that has not been given out. */
  position = 0;
  /** Counts the batches, so that whatever was computed for one can tell when it is stale. */
  serial = 0;
  /** How many more input rows must take the row path. */
  protected delay = 0;
  /** Set when the gate has ended the row path although the input goes on. */
  protected isInterrupted = false;
  private state: "between" | "rows" | "batch" | "ended" = "ended";
  private nextDelay = FIRST_DELAY;
  /** Whether the last batch was neither refused nor cut short. */
  private wasWhole = true;
  private pauses = false;

  constructor(workspace: Workspace) {
    this.runtime = workspace.runtime;
    this.workspace = workspace;
    this.selection = new Selection(workspace);
    this.runtime.own(this);
  }

  /** Whether a table has been written since the batch was read from it. */
  abstract get isStale(): boolean;
  /** Whether the source is one of those whose rows make up a batch. */
  abstract has(source: Source): boolean;
  /** Reads a column of such a source. Undefined if only the row path can. */
  abstract column(source: Source, column: number): Kernel | undefined;
  /** Puts the sources on a row of the batch, for the closures of the row path. */
  abstract show(row: number): void;
  protected abstract openInput(): void;
  /** Moves the input to where a batch would start. `rows` means that the next input row must take the row path. */
  protected abstract approach(): "batch" | "rows" | "ended";
  /** Fills `selection`. If it throws, `retreat` follows. */
  protected abstract load(): void;
  /** Leaves the input as `approach` did. */
  protected abstract retreat(): void;
  /** Moves the input past a batch that has been given out. */
  protected abstract pass(): void;
  /** Ends a stale batch with the input row that was last shown. */
  protected abstract cutShort(): void;

  allowPauses(): void {
    this.pauses = true;
    this.rows.allowPauses?.();
  }

  open(): void {
    this.close();
    this.state = "between";
    this.nextDelay = FIRST_DELAY;
    this.openInput();
  }

  next(): boolean {
    for (;;) {
      if (this.state === "rows") {
        if (this.rows.next()) return true;
        this.state = this.isInterrupted ? "between" : "ended";
      }
      if (this.hasBatch()) {
        if (this.pauses) pausePoint();
        this.show(this.selection.rows[this.position++]);
        return true;
      }
      if (this.state === "ended") return false;
    }
  }

  /** Whether the next row is in a batch. It may move the sources off the current row, and may pause as `next` does. */
  hasBatch(): boolean {
    for (;;) {
      if (this.state === "batch") {
        if (this.isStale) {
          this.cutShort();
          this.postpone();
        }
        if (this.position < this.selection.count) return true;
        this.state = "between";
        this.pass();
        if (this.pauses) pausePoint();
      }
      if (this.state !== "between") return false;
      const way = this.approach();
      this.state = way === "batch" && !this.tryLoad() ? "rows" : way;
      if (this.state !== "rows") continue;
      this.isInterrupted = false;
      this.rows.open();
    }
  }

  /** Starts with a batch at the next chance, for a reader that has no use for single rows. */
  hurry(): void {
    this.delay = 0;
  }

  get hasEnded(): boolean {
    return this.state === "ended";
  }

  close(): void {
    this.state = "ended";
  }

  private tryLoad(): boolean {
    const { runtime } = this;
    const wasAhead = runtime.isAhead;
    this.serial++;
    this.position = 0;
    runtime.isAhead = true;
    try {
      this.load();
      this.selection.sift(this.sieves);
      if (this.wasWhole) this.nextDelay = FIRST_DELAY;
      this.wasWhole = true;
      return true;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.retreat();
      this.postpone();
      return false;
    } finally {
      runtime.isAhead = wasAhead;
    }
  }

  private postpone(): void {
    this.wasWhole = false;
    this.delay = this.nextDelay;
    this.nextDelay = Math.min(2 * this.nextDelay, LONGEST_DELAY);
  }
}
