import type { Value } from "../../../engine/values.ts";

/** The values of a request's SQL. Placeholders are numbered, so a piece of SQL can be moved or used twice. */
export class Bindings {
  readonly values: Value[] = [];
  #shared: Map<string, string> | undefined;

  /** Returns the value's placeholder. */
  bind(value: Value): string {
    return `?${this.values.push(value)}`;
  }

  /** As `bind`, but equal texts share a placeholder, so that the SQL round them can be equal too. */
  bindOnce(text: string): string {
    this.#shared ??= new Map();
    const placeholder = this.#shared.get(text) ?? this.bind(text);
    this.#shared.set(text, placeholder);
    return placeholder;
  }

  list(values: readonly Value[]): string {
    return values.map((value) => this.bind(value)).join(", ");
  }
}
