import type { Value } from "../../engine/values.ts";
import { fromWire } from "../../formats/wire-value.ts";
import { badRequest } from "../http/errors.ts";

export type WireParameters = readonly unknown[] | Readonly<Record<string, unknown>>;

/** Hands a script's `params` to its statements: an array's in order, an object's by name. */
export class ScriptParameters {
  readonly #given: WireParameters;
  #taken: number = 0;

  constructor(given: WireParameters) {
    this.#given = given;
  }

  /** The values for the next statement, whose parameters have these names. */
  take(names: readonly (string | undefined)[]): Value[] {
    return Array.from(names, (name) => {
      const position = ++this.#taken;
      return Array.isArray(this.#given) ? this.#at(this.#given, position) : this.#named(name ?? `?${position}`);
    });
  }

  requireAllTaken(): void {
    if (Array.isArray(this.#given) && this.#given.length > this.#taken) {
      throw badRequest(`"params" has ${this.#given.length} values, and the SQL takes ${this.#taken}.`);
    }
  }

  #at(values: readonly unknown[], position: number): Value {
    if (position > values.length) throw badRequest(`Parameter ${position} has no value in "params".`);
    return fromWire(values[position - 1], position);
  }

  #named(name: string): Value {
    const key = Object.hasOwn(this.#given, name) ? name : name.slice(1);
    if (!Object.hasOwn(this.#given, key)) throw badRequest(`Parameter "${name}" has no value in "params".`);
    return fromWire((this.#given as Readonly<Record<string, unknown>>)[key], name);
  }
}
