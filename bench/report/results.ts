import type { Sizes } from "../harness/section.ts";

type Target =
  { readonly atMost: number } | { readonly below: number } | { readonly atLeast: number } | { readonly above: number };

export interface Result {
  readonly name: string;
  readonly value: number;
  readonly unit: string;
  readonly target: Target;
  /** The measurements from which `value` comes. */
  readonly figures?: { readonly unit: string; readonly values: Readonly<Record<string, number>> };
  readonly detail?: string;
  /** Whether it is one of the workloads that the chart shows. */
  readonly isWorkload?: boolean;
}

/** The JSON file of one run. */
export interface Run {
  readonly date: string;
  readonly machine: string;
  readonly workerd: string;
  readonly sizes: Sizes;
  readonly sections: Record<string, Result[]>;
  readonly notes: string[];
  readonly failures: string[];
}

export function meetsTarget({ value, target }: Result): boolean {
  if ("atMost" in target) return value <= target.atMost;
  if ("below" in target) return value < target.below;
  return "atLeast" in target ? value >= target.atLeast : value > target.above;
}

/** The name, the value, the target, whether it is met, and the measurements. */
export function cellsOf(result: Result): string[] {
  const { name, value, unit, target, figures, detail } = result;
  const measured = Object.entries(figures?.values ?? {}).map(
    ([label, each]) => `${label} ${quantity(each, figures?.unit)}`,
  );
  const [[bound, limit]] = Object.entries(target);
  const wanted = `${bound.replace(/[A-Z]/, (letter) => ` ${letter.toLowerCase()}`)} ${limit}`;
  return [name, quantity(value, unit), wanted, meetsTarget(result) ? "met" : "MISSED", detail ?? measured.join(", ")];
}

function quantity(value: number, unit: string = ""): string {
  if (unit === "µs" && value >= 1000) return value >= 1e6 ? quantity(value / 1e6, "s") : quantity(value / 1000, "ms");
  const digits = value >= 100 ? Math.round(value).toLocaleString("en-US") : value.toFixed(value >= 10 ? 1 : 2);
  return /^[×/]/.test(unit) ? digits + unit : `${digits} ${unit}`;
}
