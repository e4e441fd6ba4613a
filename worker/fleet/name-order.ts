/** Runs the work on one name in order of arrival. Work on different names does not wait. */
export class NameOrder {
  /** The last work asked for, by name, while any is under way. */
  readonly #last: Map<string, Promise<unknown>> = new Map();

  /** How many names have work under way. */
  get size(): number {
    return this.#last.size;
  }

  isBusy(name: string): boolean {
    return this.#last.has(name);
  }

  async run<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const result = this.#last.get(name)?.then(work, work) ?? work();
    this.#last.set(name, result);
    try {
      return await result;
    } finally {
      if (this.#last.get(name) === result) this.#last.delete(name);
    }
  }
}
