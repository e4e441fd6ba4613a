// A fuzzer whose target has one fault of each sort that the harness must catch. The seed chooses it.
import { Database, SqlError } from "../../../engine/index.ts";
import { Random } from "../../support/random.ts";
import type { Fuzzer } from "./probe.ts";

const overflow = (): number => overflow() + 1;

const FAULTS: Record<string, () => unknown> = {
  none: () => new Database().exec("no SQL"),
  crash: () => (undefined as unknown as string).length,
  overflow: () => new Database().function("deep", overflow).exec("SELECT deep()"),
  disguise: () => {
    throw new SqlError("bad input: row.map is not a function");
  },
  hang: () => {
    for (;;);
  },
};

export const PLANTED = Object.keys(FAULTS);

export const fuzzer: Fuzzer<string[]> = {
  generate(random) {
    const first = random.next();
    return ["none", `before ${PLANTED.find((_, seed) => new Random(seed).next() === first)} after`, "none"];
  },
  run(lines, probe) {
    for (const word of lines.join(" ").split(" ")) probe.attempt(word, () => FAULTS[word]?.());
  },
};
