import { Graph, layout } from "@dagrejs/dagre";
import { sameName } from "../../engine/sql-text.ts";
import type { Relation } from "./load-schema.ts";

export const BOX = { width: 232, heading: 36, line: 24, foot: 8 } as const;
const MARGIN = 32;
const GAP = 32;
const LOOP_REACH = 44;
const LEAST_PER_ROW = 4;

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Placed by its top left corner. */
export interface Box extends Point {
  readonly relation: Relation;
  readonly height: number;
}

interface Arrow {
  /** In SVG's path syntax, from the child's column to the parent's. */
  readonly path: string;
  readonly title: string;
}

interface Diagram {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
}

/** A foreign key, by the positions of its tables and of their first columns in it. */
interface Link {
  readonly child: number;
  readonly childColumn: number;
  readonly parent: number;
  readonly parentColumn: number;
}

/** Puts each child to the left of its parents, and the tables that have no links in rows below. */
export function layOut(tables: readonly Relation[]): Diagram {
  const links = linksOf(tables);
  const crossing = links.filter(({ child, parent }) => child !== parent);
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: GAP, ranksep: 3 * GAP, marginx: MARGIN, marginy: MARGIN });
  for (const [index, { child, parent }] of crossing.entries()) {
    for (const end of [child, parent]) graph.setNode(`${end}`, { width: BOX.width, height: heightOf(tables[end]) });
    graph.setEdge(`${child}`, `${parent}`, {}, `${index}`);
  }
  if (crossing.length > 0) layout(graph);
  const { width = 0, height = MARGIN } = graph.graph();
  const step = BOX.width + 2 * GAP;
  const perRow = Math.max(LEAST_PER_ROW, Math.floor(width / step), Math.ceil(Math.sqrt(tables.length)));
  const shelf = { count: 0, top: height, bottom: height };
  const boxes = tables.map((relation, index): Box => {
    const height = heightOf(relation);
    const centre: Point | undefined = graph.node(`${index}`);
    if (centre) return { relation, height, x: centre.x - BOX.width / 2, y: centre.y - height / 2 };
    const place = shelf.count++ % perRow;
    if (place === 0) shelf.top = shelf.bottom;
    shelf.bottom = Math.max(shelf.bottom, shelf.top + height + GAP);
    return { relation, height, x: MARGIN + place * step, y: shelf.top };
  });
  const arrows = links.map((link) => {
    const route: readonly Point[] =
      graph.edge(`${link.child}`, `${link.parent}`, `${crossing.indexOf(link)}`)?.points ?? [];
    return arrowOf(link, boxes, route);
  });
  const right = Math.max(...boxes.map(({ x }) => x + BOX.width + LOOP_REACH));
  return { boxes, arrows, width: Math.max(width, right), height: shelf.bottom };
}

function heightOf({ columns }: Relation): number {
  return BOX.heading + columns.length * BOX.line + BOX.foot;
}

/** A parent may be missing, or hidden from a token. */
function linksOf(tables: readonly Relation[]): Link[] {
  return tables.flatMap(({ table }, child) =>
    (table?.foreignKeys ?? []).flatMap(({ columns, parent: name, parentColumns }) => {
      const parent = tables.findIndex((other) => sameName(other.name, name));
      if (parent < 0) return [];
      const found = tables[parent].columns.findIndex((column) =>
        parentColumns ? sameName(column.name, parentColumns[0]) : column.primaryKeyPosition === 1,
      );
      return [{ child, childColumn: columns[0], parent, parentColumn: found }];
    }),
  );
}

function arrowOf(link: Link, boxes: readonly Box[], route: readonly Point[]): Arrow {
  const [child, parent] = [boxes[link.child], boxes[link.parent]];
  const named = ({ relation }: Box, column: number): string =>
    `${relation.name}.${relation.columns[column]?.name ?? "?"}`;
  const title = `${named(child, link.childColumn)} references ${named(parent, link.parentColumn)}`;
  const port = (box: Box, column: number, isRight: boolean): Point => ({
    x: box.x + (isRight ? BOX.width : 0),
    y: box.y + BOX.heading + BOX.foot / 2 + (column + 0.5) * BOX.line,
  });
  const start = port(child, link.childColumn, child.x <= parent.x);
  const end = port(parent, link.parentColumn, child.x >= parent.x);
  if (child === parent) {
    const reach = start.x + LOOP_REACH;
    return { title, path: `M${start.x},${start.y} C${reach},${start.y} ${reach},${end.y} ${end.x},${end.y}` };
  }
  // Every second point of dagre's route is in a rank of boxes that the arrow passes. It runs level through there.
  const half = (Math.sign(parent.x - child.x) * BOX.width) / 2;
  const passes = route.filter((_, index) => index % 2 === 0).slice(1, -1);
  const points = [
    start,
    ...passes.flatMap(({ x, y }) => [
      { x: x - half, y },
      { x: x + half, y },
    ]),
    end,
  ];
  const curves = points.slice(1).map(({ x, y }, index) => {
    const middle = (points[index].x + x) / 2;
    return `C${middle},${points[index].y} ${middle},${y} ${x},${y}`;
  });
  return { title, path: `M${start.x},${start.y} ${curves.join(" ")}` };
}
