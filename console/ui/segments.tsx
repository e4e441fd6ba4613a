import type { VNode } from "preact";
import { useId } from "preact/hooks";

interface SegmentsProps<Name> {
  readonly label: string;
  readonly names: readonly Name[];
  readonly chosen: Name;
  onChange(name: NoInfer<Name>): void;
}

/** One choice of a few. Radio buttons give it the arrow keys. */
export function Segments<Name extends string>({ label, names, chosen, onChange }: SegmentsProps<Name>): VNode {
  const group = useId();
  return (
    <div class="segments" role="radiogroup" aria-label={label}>
      {names.map((name) => (
        <label key={name}>
          <input type="radio" name={group} checked={name === chosen} onChange={() => onChange(name)} />
          {name}
        </label>
      ))}
    </div>
  );
}
