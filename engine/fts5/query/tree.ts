import type { ColumnSet } from "../index/positions.ts";

export interface Term {
  readonly token: Uint8Array;
  readonly isPrefix: boolean;
}

/** Tokens that must follow one another. One without any matches nothing. */
export interface Phrase {
  readonly terms: readonly Term[];
  /** It must start at the first token of a column. */
  readonly initial: boolean;
}

/** One phrase, or several with at most `distance` tokens between the end of the first and the start of the last. */
export interface Group {
  readonly kind: "group";
  readonly phrases: readonly Phrase[];
  readonly distance: number;
  /** Undefined for all columns. */
  readonly columns: ColumnSet | undefined;
}

/** `not` has two operands, and matches the rows of the first that the second does not match. */
export interface Combination {
  readonly kind: "and" | "or" | "not";
  readonly operands: readonly Query[];
}

export type Query = Group | Combination;

/** A phrase of a query, and the columns in which it is looked for. */
export interface PlacedPhrase {
  readonly phrase: Phrase;
  readonly columns: ColumnSet | undefined;
}

export function phraseQuery({ phrase, columns }: PlacedPhrase): Group {
  return { kind: "group", phrases: [phrase], distance: 0, columns };
}

export function allOf(queries: readonly Query[]): Query {
  return queries.length === 1 ? queries[0] : { kind: "and", operands: queries };
}

/** The query with each of its phrases kept to those of its columns that are in the set. */
export function withinColumns(query: Query, columns: ColumnSet): Query {
  if (query.kind !== "group") {
    return { ...query, operands: query.operands.map((operand: Query): Query => withinColumns(operand, columns)) };
  }
  const both = query.columns?.map((wanted: boolean, column: number): boolean => wanted && columns[column]);
  return { ...query, columns: both ?? columns };
}

/** In the order in which they were written. */
export function phrasesOf(query: Query, into: PlacedPhrase[] = []): PlacedPhrase[] {
  if (query.kind === "group") for (const phrase of query.phrases) into.push({ phrase, columns: query.columns });
  else for (const operand of query.operands) phrasesOf(operand, into);
  return into;
}
