import type { VNode } from "preact";
import type { Value } from "../../engine/values.ts";
import { Badge, type Tone } from "../ui/layout.tsx";
import type { Result } from "./run-batch.ts";

const STEP_KINDS: readonly (readonly [RegExp, Tone, string])[] = [
  [/^SEARCH (?!.*HASH TABLE)/, "success", "seek"],
  [/^SCAN (?!CONSTANT)/, "warning", "full scan"],
  [/HASH TABLE/, "accent", "hash"],
  [/SORTER/, "accent", "sort"],
];

/** The rows of EXPLAIN QUERY PLAN, each under its parent. */
export function PlanTree({ plan: { rows } }: { readonly plan: Result }): VNode {
  const stepsUnder = (parentId: Value): VNode[] =>
    rows
      .filter(([id, parent]) => parent === parentId && id !== parent)
      .map(([id, , , detail]) => {
        const [, tone, kind] = STEP_KINDS.find(([pattern]) => pattern.test(`${detail}`)) ?? [];
        const steps = stepsUnder(id);
        return (
          <li key={`${id}`}>
            <div>
              <code>{`${detail}`}</code>
              {kind && <Badge tone={tone}>{kind}</Badge>}
            </div>
            {steps.length > 0 && <ul>{steps}</ul>}
          </li>
        );
      });
  return (
    <section class="plan" aria-label="Query plan">
      <h2>Query plan</h2>
      {rows.length > 0 ? <ul>{stepsUnder(0)}</ul> : <p class="muted">The statement reads no table.</p>}
    </section>
  );
}
