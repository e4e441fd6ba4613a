// The parameters `select` and `order`.
import {
  AGGREGATES,
  type Aggregate,
  type Embedding,
  type Field,
  type FieldSelection,
  type Ordering,
  type Selection,
} from "./query.ts";
import type { Scanner } from "./scanner.ts";

const ALIAS_COLON = /:(?!:)/y;
const TYPE_NAME = /\w[\w ]*/y;
const AGGREGATE = new RegExp(`\\.(${AGGREGATES.join("|")})\\(\\)`, "y");
const FOUND = /\.(snippet|highlight|rank)\(\)/y;

export const EVERYTHING: readonly Selection[] = [{ kind: "all" }];

export function parseSelections(scanner: Scanner): Selection[] {
  return scanner.list(parseSelection);
}

function parseSelection(scanner: Scanner): Selection {
  scanner.skipSpaces();
  if (scanner.take("*")) {
    scanner.skipSpaces();
    return { kind: "all" };
  }
  if (scanner.take("...")) return parseEmbedding(scanner, undefined, scanner.name(), true);
  const first = scanner.name();
  const [alias, name] = scanner.match(ALIAS_COLON) ? [first, scanner.name()] : [undefined, first];
  if (name === "count" && scanner.take("()")) return parseAggregate(scanner, alias, undefined, undefined, "count");
  if (scanner.sees("(") || scanner.sees("!")) return parseEmbedding(scanner, alias, name, false);
  const field = scanner.field(name);
  const found = field.path.length === 0 ? (scanner.match(FOUND)?.[1] as FieldSelection["found"]) : undefined;
  const cast = parseCast(scanner);
  const aggregate = scanner.match(AGGREGATE)?.[1] as Aggregate | undefined;
  return { ...parseAggregate(scanner, alias, field, cast, aggregate), ...(found && { found }) };
}

function parseAggregate(
  scanner: Scanner,
  alias: string | undefined,
  field: Field | undefined,
  cast: string | undefined,
  aggregate: Aggregate | undefined,
): FieldSelection {
  const aggregateCast = aggregate && parseCast(scanner);
  scanner.skipSpaces();
  return { kind: "field", alias, field, cast, aggregate, aggregateCast };
}

function parseCast(scanner: Scanner): string | undefined {
  if (!scanner.take("::")) return undefined;
  return scanner.match(TYPE_NAME)?.[0].trimEnd().toLowerCase() ?? scanner.fail("the name of a type");
}

function parseEmbedding(scanner: Scanner, alias: string | undefined, target: string, spread: boolean): Embedding {
  let hint: string | undefined;
  let inner = false;
  while (scanner.take("!")) {
    const word = scanner.name();
    if (word === "inner" || word === "left") inner = word === "inner";
    else hint = hint === undefined ? word : scanner.fail("at most one hint");
  }
  const select = scanner.nested(() => (scanner.sees(")") ? [] : parseSelections(scanner)));
  const query = { select, conditions: [], order: [], limit: undefined, offset: 0 };
  return { kind: "embedding", alias, target, hint, inner, spread, query };
}

export function parseOrdering(scanner: Scanner): Ordering {
  const name = scanner.name();
  const embedding = scanner.sees("(") ? name : undefined;
  const field = embedding === undefined ? scanner.field(name) : scanner.nested(() => scanner.field(scanner.name()));
  const descending = !scanner.take(".asc") && scanner.take(".desc");
  if (scanner.take(".nullsfirst")) return { embedding, field, descending, nulls: "first" };
  return { embedding, field, descending, nulls: scanner.take(".nullslast") ? "last" : undefined };
}
