import type { Outcome } from "../messages.ts";
import { receiveError } from "../sent-error.ts";

/** Asks a page for its token. The answer comes back through `TokenSource.answer`, with the same id. */
export type Lender = (id: number) => void;

/** A tab that is frozen never answers. */
const LENDER_MILLISECONDS = 2000;

/**
 * The app's function for tokens stays in each page, beside its session. The owner uses that of its own page until a sync
 * fails, and then tries those of the other tabs in turn, so an old tab with an expired token does not stop a new one.
 */
export class TokenSource {
  readonly #ownPage: Lender;
  /** The first is in use. */
  #lenders: Lender[];
  readonly #waiting: Map<number, (outcome: Outcome) => void> = new Map();
  #lastId: number = 0;

  constructor(ownPage: Lender) {
    this.#ownPage = ownPage;
    this.#lenders = [ownPage];
  }

  /** Returns the function that removes it again. */
  add(lender: Lender): () => void {
    this.#lenders.splice(1, 0, lender);
    return () => {
      this.#lenders = this.#lenders.filter((each) => each !== lender);
    };
  }

  tryNext(): void {
    this.#lenders.push(this.#lenders.shift() as Lender);
  }

  async token(): Promise<string> {
    const [id, [lender]] = [++this.#lastId, this.#lenders];
    const timer = setTimeout(() => lender !== this.#ownPage && this.#ownPage(id), LENDER_MILLISECONDS);
    const outcome = await new Promise<Outcome>((resolve) => {
      this.#waiting.set(id, resolve);
      lender(id);
    });
    clearTimeout(timer);
    if ("error" in outcome) throw receiveError(outcome.error);
    return (outcome.value as string | undefined) ?? "";
  }

  answer(id: number, outcome: Outcome): void {
    this.#waiting.get(id)?.(outcome);
    this.#waiting.delete(id);
  }
}
