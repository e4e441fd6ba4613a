import { setTimeout as sleep } from "node:timers/promises";
import { requireEqualRows } from "./answers.ts";
import { query, sendJson } from "./http-client.ts";
import type { Bench } from "./section.ts";

const LONGEST_WAIT_MILLISECONDS = 250;
const GAP_MILLISECONDS = 20;
const LOOKUP = "SELECT name FROM places WHERE id = 1";

/** Another tenant of the same isolate, which looks a row up again and again. */
export class Neighbour {
  private readonly url: string;

  private constructor(url: string) {
    this.url = url;
  }

  static async create(server: string): Promise<Neighbour> {
    const url = `${server}/db/neighbour`;
    await sendJson("PUT", url, {});
    await query(url, "CREATE TABLE places(id INTEGER PRIMARY KEY, name); INSERT INTO places VALUES (1, 'here')");
    await query(url, LOOKUP);
    return new Neighbour(url);
  }

  /** Runs `work`, and reports the longest that a lookup took meanwhile. */
  async during(bench: Bench, name: string, work: () => Promise<void>): Promise<void> {
    let isWorking = true;
    const waits: number[] = [];
    const lookUp = async (): Promise<void> => {
      for (; isWorking; await sleep(GAP_MILLISECONDS)) {
        const start = performance.now();
        requireEqualRows("", await query(this.url, LOOKUP), [["here"]]);
        waits.push(performance.now() - start);
      }
    };
    const working = work().finally(() => {
      isWorking = false;
    });
    await Promise.all([working, lookUp()]);
    bench.report({
      name: `${name}: a neighbour's wait`,
      value: Math.max(0, ...waits) / 1000,
      unit: "s",
      target: { atMost: LONGEST_WAIT_MILLISECONDS / 1000 },
      detail: `${waits.length} lookups`,
    });
  }
}
