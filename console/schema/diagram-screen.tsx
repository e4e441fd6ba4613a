import { Maximize, ZoomIn, ZoomOut } from "lucide-preact";
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { DatabaseProps } from "../databases/open-database.ts";
import { Button } from "../ui/button.tsx";
import { counted, shortened } from "../ui/format.ts";
import { columnIcon } from "./column-icon.ts";
import { BOX, type Box, layOut } from "./diagram-layout.ts";
import type { Relation } from "./load-schema.ts";
import { NoTables } from "./no-tables.tsx";

const ZOOM = { least: 0.2, most: 2, step: 1.25, legible: 0.6 } as const;
const LINE_CHARACTERS = 28;
const TYPE_CHARACTERS = 11;

export function DiagramScreen({ database }: DatabaseProps): VNode {
  const tables = useMemo(() => database.schema.relations.filter(({ table }) => table), [database.schema]);
  return tables.length === 0 ? <NoTables database={database} /> : <Drawing database={database} tables={tables} />;
}

function Drawing({ database, tables }: DatabaseProps & { readonly tables: readonly Relation[] }): VNode {
  const { width, height, boxes, arrows } = useMemo(() => layOut(tables), [tables]);
  const canvas = useRef<HTMLElement>(null);
  const [zoom, setZoom] = useState(1);
  const zoomTo = (scale: number): void => setZoom(Math.min(ZOOM.most, Math.max(ZOOM.least, scale)));
  const fitting = (): number => {
    const { clientWidth = width, clientHeight = height } = canvas.current ?? {};
    return Math.min(1, (clientWidth - 1) / width, (clientHeight - 1) / height);
  };
  useLayoutEffect(() => zoomTo(Math.max(ZOOM.legible, fitting())), [width, height]);
  const drag = ({ buttons, movementX, movementY }: MouseEvent): void => {
    if (buttons === 1) canvas.current?.scrollBy(-movementX, -movementY);
  };
  return (
    <div class="pane">
      <div class="toolbar">
        <h1>Foreign keys</h1>
        <span class="muted grow">{`${counted(tables.length, "table")}, ${counted(arrows.length, "key")}`}</span>
        <Button look="quiet" icon={ZoomOut} label="Zoom out" onClick={() => zoomTo(zoom / ZOOM.step)} />
        <Button look="quiet" icon={ZoomIn} label="Zoom in" onClick={() => zoomTo(zoom * ZOOM.step)} />
        <Button look="quiet" icon={Maximize} label="Fit to the window" onClick={() => zoomTo(fitting())} />
      </div>
      <section ref={canvas} class="diagram" aria-label="Diagram" onMouseMove={drag}>
        <svg width={width * zoom} height={height * zoom} viewBox={`0 0 ${width} ${height}`}>
          <title>Tables and their foreign keys</title>
          <marker id="arrowhead" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
            <path d="M0,0 L8,4 L0,8z" />
          </marker>
          {arrows.map(({ path, title }, index) => (
            <path key={index} class="arrow" d={path} marker-end="url(#arrowhead)">
              <title>{title}</title>
            </path>
          ))}
          {boxes.map((box) => (
            <TableBox key={box.relation.name} box={box} href={database.href("tables", "data", box.relation.name)} />
          ))}
        </svg>
      </section>
    </div>
  );
}

function TableBox({ box: { relation, x, y, height }, href }: { readonly box: Box; readonly href: string }): VNode {
  return (
    <g class="box" transform={`translate(${x} ${y})`}>
      <rect width={BOX.width} height={height} rx="8" />
      <line x2={BOX.width} y1={BOX.heading} y2={BOX.heading} />
      <a href={href} aria-label={relation.name}>
        <text x="12" y={BOX.heading / 2}>
          {shortened(relation.name, LINE_CHARACTERS)}
        </text>
      </a>
      {relation.columns.map(({ name, declaredType }, position) => {
        const Icon = columnIcon(relation, position);
        const type = shortened(declaredType.replace(/\s*\(.*/, ""), TYPE_CHARACTERS);
        return (
          <g key={name} transform={`translate(12 ${BOX.heading + BOX.foot / 2 + (position + 0.5) * BOX.line})`}>
            <Icon size={12} y={-6} />
            <text x="20">{shortened(name, LINE_CHARACTERS - 2 - type.length)}</text>
            <text class="type" x={BOX.width - 24}>
              {type}
            </text>
          </g>
        );
      })}
    </g>
  );
}
