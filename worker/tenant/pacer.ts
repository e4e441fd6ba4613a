import { runSlice, type Work } from "../../engine/host.ts";
import { HttpError } from "../http/errors.ts";
import type { Limits } from "../limits/limits.ts";
import type { WorkRoom } from "../limits/work-room.ts";

const POLL_MILLISECONDS = 10;

export interface Pacing {
  /** Runs each slice. What it throws ends the work. */
  readonly around?: (<Step>(slice: () => Step) => Step) | undefined;
  /** Called as each pause begins, with no `await` since the slice. Returns the bytes of memory that the work holds. */
  readonly onPause: () => number;
  /** Asked after each pause: whether nobody wants the result any more. */
  readonly isAbandoned?: (() => boolean) | undefined;
}

/**
 * Runs one tenant's work in slices, and lets the isolate serve other requests between them. A slice is measured in
 * steps, since the clock stands still while code runs.
 */
export class Pacer {
  readonly #limits: Pick<Limits, "sliceSteps">;
  readonly #room: WorkRoom;
  readonly #paused: Set<Work<unknown>> = new Set();
  #ended: HttpError | undefined;

  constructor(limits: Pick<Limits, "sliceSteps">, room: WorkRoom) {
    this.#limits = limits;
    this.#room = room;
  }

  /** Work that fits in one slice gives its result at once, with no promise. */
  run<Result>(work: Work<Result>, pacing: Pacing): Result | Promise<Result> {
    try {
      const step = this.#slice(work, pacing);
      return step.done ? step.value : this.#finish(work, pacing);
    } catch (error) {
      // `around` may fail after its slice has paused.
      stop(work, error);
      throw error;
    }
  }

  /** Undoes all paused work at once, while its store is still there. */
  end(reason: HttpError): void {
    this.#ended = reason;
    for (const work of this.#paused) stop(work, reason);
  }

  #slice<Result>(work: Work<Result>, { around }: Pacing): IteratorResult<void, Result> {
    const slice = (): IteratorResult<void, Result> => runSlice(work, this.#limits.sliceSteps);
    return around === undefined ? slice() : around(slice);
  }

  async #finish<Result>(work: Work<Result>, pacing: Pacing): Promise<Result> {
    this.#paused.add(work);
    try {
      for (;;) {
        await this.#pause(work, pacing);
        const step = this.#slice(work, pacing);
        if (step.done) return step.value;
      }
    } catch (error) {
      stop(work, error);
      throw error;
    } finally {
      this.#paused.delete(work);
      this.#room.leave(work);
    }
  }

  async #pause(work: Work<unknown>, { onPause, isAbandoned }: Pacing): Promise<void> {
    const bytes = onPause();
    for (let mayGoOn = false; !mayGoOn; ) {
      mayGoOn = this.#room.admits(work, bytes);
      await scheduler.wait(mayGoOn ? 0 : POLL_MILLISECONDS);
      if (this.#ended) throw this.#ended;
      if (isAbandoned?.()) throw new HttpError(499, "client_gone", "The client went away, so its read was stopped.");
    }
  }
}

/** Lets work that has not ended undo what it has done. The caller reports `reason` itself. */
function stop(work: Work<unknown>, reason: unknown): void {
  try {
    while (!work.throw(reason).done);
  } catch {
    // It has passed the reason on, or has failed while cleaning up, which closing its connection makes good.
  }
}

/** Holds a request back for as long as paused work leaves no memory for more. */
export async function waitForRoom(room: WorkRoom): Promise<void> {
  while (room.isFull) await scheduler.wait(POLL_MILLISECONDS);
}
