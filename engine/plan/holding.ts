import { reads, visitQuery } from "../resolve/traverse.ts";
import type { Expr, HeldValue, Select, Source } from "../resolve/tree.ts";
import type { Plan } from "./plan.ts";

/** The held values of a SELECT, by the step after which each is computed. */
export interface Holding {
  readonly ofRows: readonly HeldValue[];
  readonly ofGroups: readonly HeldValue[];
  readonly ofWindows: readonly HeldValue[];
}

const NOTHING: Holding = { ofRows: [], ofGroups: [], ofWindows: [] };

/** In a query with groups, a value belongs to the group unless WHERE, a key or an aggregate needs it for each row. */
export function holdingOf(select: Select): Holding {
  const { held, grouping, windows } = select;
  if (held === undefined) return NOTHING;
  const ofWindows = held.filter(({ value }: HeldValue): boolean =>
    windows.some(({ source }: { source: Source }): boolean => reads(value, source)),
  );
  const others = held.filter((each: HeldValue): boolean => !ofWindows.includes(each));
  if (grouping === undefined) return { ofRows: others, ofGroups: [], ofWindows };

  const early: Expr[] = [];
  const late = { from: undefined, outputs: [], windows: [], orderBy: [], limit: undefined, held: undefined };
  visitQuery(
    { ...select, ...late, grouping: { ...grouping, having: [] } },
    { expr: (expr: Expr): void => void early.push(expr), query: (): void => {} },
  );
  // The loop also meets the expressions that it adds.
  const ofRows = new Set<HeldValue>();
  for (const expr of early) {
    for (const each of others) {
      if (ofRows.has(each) || !reads(expr, each.source)) continue;
      ofRows.add(each);
      early.push(each.value);
    }
  }
  return { ofRows: [...ofRows], ofGroups: others.filter((each: HeldValue): boolean => !ofRows.has(each)), ofWindows };
}

export function holding(input: Plan, values: readonly HeldValue[]): Plan {
  return values.length === 0 ? input : { kind: "hold", input, values };
}

export function sourcesOfHeld(values: readonly HeldValue[]): Source[] {
  return values.map(({ source }: HeldValue): Source => source);
}
