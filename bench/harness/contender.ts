import { call, type Dataset } from "../datasets/dataset.ts";
import { type Command, type Job, NOTHING, type Outcome, type Row, type Side } from "../protocol.ts";
import { sendJson } from "./http-client.ts";

export interface Timed extends Outcome {
  readonly milliseconds: number;
}

/**
 * One database in the arena. Time is taken here, outside workerd, whose clock is coarse. A response waits until its
 * writes are durable, so the time includes that.
 */
export class Contender {
  private readonly url: string;

  constructor(arena: string, side: Side, name: string) {
    this.url = `${arena}/${side}/${name}`;
  }

  /** The time of the whole request. */
  request(job: Job): Promise<Timed> {
    return this.send({ kind: "run", job });
  }

  /** The time of the job alone: it is sent ahead, and the time of an empty request is taken off. */
  async time(job: Job): Promise<Timed> {
    await this.send({ kind: "hold", job });
    const empty = Math.min((await this.request(NOTHING)).milliseconds, (await this.request(NOTHING)).milliseconds);
    const timed = await this.send({ kind: "run" });
    return { ...timed, milliseconds: timed.milliseconds > 2 * empty ? timed.milliseconds - empty : timed.milliseconds };
  }

  async execute(statements: readonly string[]): Promise<void> {
    await this.request({ calls: statements.map((sql) => call(sql)) });
  }

  async query(sql: string): Promise<Row[]> {
    return (await this.request({ calls: [call(sql)], answer: true })).answers[0];
  }

  /** Creates the tables and fills them. The result is that of the filling. */
  async load(dataset: Dataset): Promise<Pick<Timed, "milliseconds" | "rowsWritten">> {
    await this.execute(dataset.schema);
    const total = { milliseconds: 0, rowsWritten: 0 };
    for (const calls of dataset.transactions()) {
      const { milliseconds, rowsWritten } = await this.time({ calls, transaction: true });
      total.milliseconds += milliseconds;
      total.rowsWritten += rowsWritten;
    }
    return total;
  }

  /** Deletes all history. */
  prune(): Promise<Outcome> {
    return this.send({ kind: "prune" });
  }

  async sleep(): Promise<void> {
    await this.send({ kind: "sleep" });
  }

  private async send(command: Command): Promise<Timed> {
    const start = performance.now();
    const outcome = await sendJson<Outcome>("POST", this.url, command);
    return { ...outcome, milliseconds: performance.now() - start };
  }
}
