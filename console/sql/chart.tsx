import { ChartColumn } from "lucide-preact";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Value } from "../../engine/values.ts";
import { isNumber, textOf } from "../grid/value-text.ts";
import { type Choice, SelectField } from "../ui/fields.tsx";
import { formatCount } from "../ui/format.ts";
import { Segments } from "../ui/segments.tsx";
import { Empty } from "../ui/states.tsx";
import { Plot, type Shape } from "./plot.tsx";
import type { Result } from "./run-batch.ts";

const MOST_POINTS = 500;

function amountOf(value: Value): number | undefined {
  const amount = isNumber(value) ? Number(textOf(value)) : Number.NaN;
  return Number.isFinite(amount) ? amount : undefined;
}

/** One column of numbers against one of labels, in the order of the rows. */
export function Chart({ result }: { readonly result: Result }): VNode {
  const rows = result.rows.slice(0, MOST_POINTS);
  const all = result.columns.map((name, position): Choice<number> => [position, name]);
  const numeric = all.filter(([position]) => rows.some((row) => amountOf(row[position]) !== undefined));
  const [shape, setShape] = useState<Shape>("Bars");
  const [labels, setLabels] = useState(all.find((column) => !numeric.includes(column))?.[0] ?? 0);
  const [values, setValues] = useState(numeric.at(-1)?.[0]);
  if (values === undefined)
    return (
      <Empty icon={ChartColumn} title="Nothing to chart">
        A chart needs a column of numbers.
      </Empty>
    );
  const points = rows.map((row) => ({
    label: row[labels] === null ? "NULL" : textOf(row[labels]),
    amount: amountOf(row[values]),
  }));
  return (
    <div class="chart">
      <div class="row">
        <Segments<Shape> label="Shape" names={["Bars", "Line"]} chosen={shape} onChange={setShape} />
        <SelectField label="Values" choices={numeric} value={values} onChange={setValues} />
        <SelectField label="Labels" choices={all} value={labels} onChange={setLabels} />
        {result.rows.length > rows.length && <span class="muted">The first {formatCount(rows.length)} rows</span>}
      </div>
      <Plot title={`${result.columns[values]} by ${result.columns[labels]}`} shape={shape} points={points} />
    </div>
  );
}
