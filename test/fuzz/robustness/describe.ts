import { inspect } from "node:util";
import type { Result } from "./runner.ts";
import type { Failure } from "./thread.ts";

const SHOWN = { depth: 12, maxArrayLength: 300, maxStringLength: 3000, breakLength: 120, compact: 6 };

export function describeFault(name: string, { seed, detail, input }: Failure): string {
  return `${name} fails: npm run fuzz -- ${name} --seed ${seed} --cases 1\n${detail}\n${inspect(input, SHOWN)}\n`;
}

export function describeResult(name: string, { cases, accepted, refused, cpuSeconds, failures }: Result): string {
  const inputs = accepted + refused;
  const share = (count: number) => `${((100 * count) / Math.max(1, inputs)).toFixed(1)}%`;
  const outcomes = `${share(accepted)} accepted, ${share(refused)} refused`;
  return `${name}: ${cases} cases, ${inputs} inputs (${outcomes}), ${cpuSeconds.toFixed(1)} s of CPU, ${failures.length} kinds of failure`;
}
