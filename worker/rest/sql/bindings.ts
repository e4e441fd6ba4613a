import type { Value } from "../../../engine/values/value.ts";

/** The values of a request's SQL. Placeholders are numbered, so a piece of SQL can be moved or used twice. */
export class Bindings {
  readonly values: Value[] = [];

  /** Returns the value's placeholder. */
  bind(value: Value): string {
    return `?${this.values.push(value)}`;
  }

  list(values: readonly Value[]): string {
    return values.map((value) => this.bind(value)).join(", ");
  }
}
