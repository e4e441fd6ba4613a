import type { Result } from "./results.ts";

const LABEL_WIDTH = 270;
const PLOT_WIDTH = 460;
const MARGIN = 50;
const ROW_HEIGHT = 17;

/** An SVG of each workload's ratio. The scale is logarithmic, so twice as fast and twice as slow are equal bars. */
export function ratioChart(workloads: readonly Result[]): string {
  const sorted = workloads.toSorted((left, right) => left.value - right.value);
  const lowest = Math.floor(Math.log2(Math.min(0.5, sorted[0].value)));
  const highest = Math.ceil(Math.log2(Math.max(2, sorted[sorted.length - 1].value)));
  const x = (ratio: number): number =>
    Math.round(LABEL_WIDTH + MARGIN + ((Math.log2(ratio) - lowest) / (highest - lowest)) * PLOT_WIDTH);
  const [width, bottom] = [LABEL_WIDTH + PLOT_WIDTH + 2 * MARGIN, MARGIN + sorted.length * ROW_HEIGHT];

  const ticks = Array.from({ length: highest - lowest + 1 }, (_, step) => 2 ** (lowest + step)).map(
    (ratio) =>
      `<path d="M${x(ratio)} ${MARGIN - 4}V${bottom}" stroke="${ratio === 1 ? "#333" : "#ddd"}"/>` +
      text(x(ratio), MARGIN - 8, "middle", ratio < 1 ? `1/${1 / ratio}` : `${ratio}`),
  );
  const bars = sorted.map(({ name, value }, row) => {
    const [top, isFaster] = [MARGIN + row * ROW_HEIGHT, value <= 1];
    return (
      text(LABEL_WIDTH, top + 11, "end", name) +
      `<path d="M${x(1)} ${top + 7}H${x(value)}" stroke-width="12" stroke="${isFaster ? "#2b6cb0" : "#dd6b20"}"/>` +
      text(x(value) + (isFaster ? -4 : 4), top + 11, isFaster ? "end" : "start", value.toFixed(2))
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 10}" font-family="sans-serif" font-size="12">`,
    "<title>QuireDB's time over the built-in SQL's, for each workload</title>",
    `<rect width="100%" height="100%" fill="#fff"/>`,
    text(width / 2, 18, "middle", "QuireDB's time over the built-in SQL's: left of 1 is faster"),
    ...ticks,
    ...bars,
    "</svg>\n",
  ].join("\n");
}

function text(x: number, y: number, anchor: string, content: string): string {
  const escaped = content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}
