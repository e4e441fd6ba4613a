import type { Frame, FrameBound, Name, NamedWindow, Over, WindowSpec } from "./ast.ts";
import { QUERY_NESTING_COST } from "./limits.ts";
import { parseExpr, parseGrouping, parseOrderBy } from "./parse-expression.ts";
import { type Parser, parseName } from "./parser.ts";

const FRAME_UNITS = { ROWS: "rows", RANGE: "range", GROUPS: "groups" } as const;
const SIDES = { PRECEDING: "preceding", FOLLOWING: "following" } as const;
const EXCLUSIONS = { NO: "no others", CURRENT: "current row", GROUP: "group", TIES: "ties" } as const;

/** A frame may not start at a later kind of bound than it ends at. */
const BOUND_ORDER: Readonly<Record<FrameBound["kind"], number>> = {
  "unbounded preceding": 0,
  preceding: 1,
  "current row": 2,
  following: 3,
  "unbounded following": 4,
};

/** What follows OVER. */
export function parseOver(parser: Parser): Over {
  return parser.at("(") ? parseWindow(parser) : { kind: "named", name: parseWindowName(parser) };
}

export function parseNamedWindow(parser: Parser): NamedWindow {
  const name = parseWindowName(parser);
  parser.expect("AS");
  return { name, window: parseWindow(parser) };
}

/** SQLite keeps the quotes as part of a window's name, so `"w"` is not `w`. */
function parseWindowName(parser: Parser): Name {
  const name = parseName(parser);
  return { ...name, text: parser.sql.slice(name.start, name.end), quote: "" };
}

function parseWindow(parser: Parser): WindowSpec {
  parser.descend(QUERY_NESTING_COST);
  parser.expect("(");
  const hasBase = parser.atName() && !parser.at("PARTITION") && !(parser.kind in FRAME_UNITS);
  const base = hasBase ? parseWindowName(parser) : undefined;
  const partitionBy = parseGrouping(parser, "PARTITION");
  const orderBy = parseOrderBy(parser);
  const frame = parseFrame(parser);
  parser.expect(")");
  parser.ascend(QUERY_NESTING_COST);
  return { kind: "window", base, partitionBy, orderBy, frame };
}

function parseFrame(parser: Parser): Frame | undefined {
  const unit = parser.choose(FRAME_UNITS);
  if (unit === undefined) return undefined;
  const between = parser.accept("BETWEEN");
  const start = parseBound(parser, "PRECEDING");
  if (between) parser.expect("AND");
  const end: FrameBound = between ? parseBound(parser, "FOLLOWING") : { kind: "current row" };
  const exclude = parser.accept("EXCLUDE") ? parser.expectChoice(EXCLUSIONS) : undefined;
  if (exclude === "no others") parser.expect("OTHERS");
  if (exclude === "current row") parser.expect("ROW");
  if (BOUND_ORDER[start.kind] > BOUND_ORDER[end.kind]) parser.refuse("unsupported frame specification");
  return { unit, start, end, exclude };
}

function parseBound(parser: Parser, unboundedSide: keyof typeof SIDES): FrameBound {
  if (parser.accept("UNBOUNDED")) {
    parser.expect(unboundedSide);
    return { kind: `unbounded ${SIDES[unboundedSide]}` };
  }
  if (parser.accept("CURRENT")) {
    parser.expect("ROW");
    return { kind: "current row" };
  }
  const offset = parseExpr(parser);
  return { kind: parser.expectChoice(SIDES), offset };
}
