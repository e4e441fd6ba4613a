import { scaleBand, scaleLinear } from "d3-scale";
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { shortened } from "../ui/format.ts";

export type Shape = "Bars" | "Line";

interface PlotProps {
  readonly title: string;
  readonly shape: Shape;
  /** A point with no amount is a gap. */
  readonly points: readonly { readonly label: string; readonly amount: number | undefined }[];
}

const MARGIN = { top: 12, right: 12, bottom: 28, left: 56 } as const;
const LEAST_LABEL_WIDTH = 48;
const CHARACTER_WIDTH = 6.5;
const TICK_SPACING = 56;
const TICK = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

export function Plot({ title, shape, points }: PlotProps): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [{ width, height }, setSize] = useState({ width: 640, height: 240 });
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setSize(contentRect));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  const amounts = points.map(({ amount }) => amount ?? 0);
  const tickCount = Math.max(2, height / TICK_SPACING);
  const [least, most] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  const y = scaleLinear([least, least === most ? 1 : most], [height - MARGIN.bottom, MARGIN.top]).nice(tickCount);
  const x = scaleBand(points.keys(), [MARGIN.left, width - MARGIN.right]).padding(0.25);
  const middle = (index: number): number => (x(index) ?? 0) + x.bandwidth() / 2;
  const labelEvery = Math.ceil(LEAST_LABEL_WIDTH / x.step());
  const labelLength = Math.floor((labelEvery * x.step()) / CHARACTER_WIDTH) - 1;
  const line = points.map(({ amount }, index) =>
    amount === undefined ? "" : `${points[index - 1]?.amount === undefined ? "M" : "L"}${middle(index)},${y(amount)}`,
  );
  const mark = (label: string, amount: number, index: number): VNode => {
    const tip = <title>{`${label}: ${amount}`}</title>;
    if (shape === "Line")
      return (
        <circle cx={middle(index)} cy={y(amount)} r={Math.min(3.5, x.step() / 2)}>
          {tip}
        </circle>
      );
    const top = y(Math.max(0, amount));
    return (
      <rect x={x(index)} y={top} width={x.bandwidth()} height={y(Math.min(0, amount)) - top} rx="2">
        {tip}
      </rect>
    );
  };
  return (
    <div ref={frame} class="plot">
      <svg width={width} height={height} role="img" aria-label={title}>
        {y.ticks(tickCount).map((tick) => (
          <g key={tick} class="tick" transform={`translate(0 ${y(tick)})`}>
            <line x1={MARGIN.left} x2={width - MARGIN.right} />
            <text x={MARGIN.left - 8}>{TICK.format(tick)}</text>
          </g>
        ))}
        {shape === "Line" && <path d={line.join("")} />}
        {points.map(({ label, amount }, index) => (
          <g key={index}>
            {amount !== undefined && mark(label, amount, index)}
            {index % labelEvery === 0 && (
              <text x={middle(index)} y={height - MARGIN.bottom / 2}>
                {shortened(label, labelLength)}
              </text>
            )}
          </g>
        ))}
      </svg>
    </div>
  );
}
