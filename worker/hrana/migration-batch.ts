// `migrate()` in libSQL's clients, which drizzle-kit's `push` and `migrate` both use, sends one batch:
//
//   PRAGMA foreign_keys=off; BEGIN DEFERRED; the statements; COMMIT; ROLLBACK if that did not happen; PRAGMA foreign_keys=on
//
// Every connection guards rebuilds as they come. Here the whole script is known, so it gets a migration's checks too.

import { guardAsMigration, lastMentions, type Script } from "../../engine/migrations.ts";
import { foldName } from "../../engine/sql-text.ts";
import type { Batch } from "./messages.ts";
import type { Stream } from "./stream.ts";

const KEYS_OFF = /^\s*pragma\s+foreign_keys\s*=\s*off\b/i;
const BEGIN = /^\s*begin\b/i;
const RESHAPES = /\b(?:alter\s+table|drop\s+(?:table|index))\b/i;
const BEGIN_STEP = 1;

export class MigrationBatch implements Script {
  readonly knowsRenames: boolean = false;
  readonly #stream: Stream;
  /** The last step that creates or drops each trigger and index. */
  readonly #mentions: Map<string, number> = new Map();
  #nextStep: number = 0;
  #endGuarding: (() => void) | undefined;

  private constructor(stream: Stream, texts: readonly string[]) {
    this.#stream = stream;
    for (const [step, sql] of texts.entries())
      for (const key of lastMentions(sql).keys()) this.#mentions.set(key, step);
  }

  /** A batch that only adds tables or rows is left as it is, since it may mean to store a row without its parent. */
  static recognize(stream: Stream, { steps }: Batch): MigrationBatch | undefined {
    const textOf = (step: Batch["steps"][number] | undefined): string => stream.stored.find(step?.stmt ?? {}) ?? "";
    if (stream.inTransaction || !KEYS_OFF.test(textOf(steps[0])) || !BEGIN.test(textOf(steps[BEGIN_STEP]))) return;
    const texts = steps.map(textOf);
    return texts.some((sql) => RESHAPES.test(sql)) ? new MigrationBatch(stream, texts) : undefined;
  }

  afterStep(step: number): void {
    this.#nextStep = step + 1;
    if (step !== BEGIN_STEP || !this.#stream.inTransaction) return;
    const { connection } = this.#stream;
    if (connection.rights !== undefined) return;
    this.#endGuarding = guardAsMigration(connection, this);
  }

  end(): void {
    this.#endGuarding?.();
  }

  namesLater(kind: "trigger" | "index", name: string): boolean {
    return (this.#mentions.get(foldName(`${kind} ${name}`)) ?? -1) > this.#nextStep;
  }

  /** A batch has no report in which to count rows. */
  beforeChange(): void {}
}
