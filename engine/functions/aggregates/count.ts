import type { Evaluator } from "../../values/value.ts";
import type { Accumulator } from "../definition.ts";

export class CountRows implements Accumulator {
  count = 0;

  step(): undefined {
    this.count++;
  }

  inverse(): void {
    this.count--;
  }

  value(): number {
    return this.count;
  }
}

export class CountValues implements Accumulator {
  private readonly argument: Evaluator;
  count = 0;

  constructor(argument: Evaluator) {
    this.argument = argument;
  }

  step(): undefined {
    if (this.argument() !== null) this.count++;
  }

  inverse(): void {
    if (this.argument() !== null) this.count--;
  }

  value(): number {
    return this.count;
  }
}
