import { releaseBuffer } from "../../../engine/bytes.ts";
import { Tokenizer } from "../../../engine/sql-text.ts";
import { countLineEnds } from "../text/text-window.ts";

/** A syntax tree and its program take about a hundred times the memory of their text, and small ones die young. */
const PIECE_LENGTH = 8 * 1024;
const ENCODER = new TextEncoder();
const DECODER = new TextDecoder("utf-8", { ignoreBOM: true });

export interface Piece {
  readonly sql: string;
  /** Whether it has only some of its statement's rows. */
  readonly isCut: boolean;
  /** The line ends among the rows of the pieces before it. */
  readonly linesBefore: number;
}

/** An `INSERT … VALUES`, taken apart. */
interface CutInsert {
  /** Up to the word VALUES. */
  readonly head: string;
  /** The rows, without the commas between groups. There is at least one group. */
  readonly groups: readonly string[];
  readonly tail: string;
}

/**
 * Cuts a long `INSERT … VALUES` between its rows, where several statements do what the one would. Only its end shows
 * whether they would, so the rows wait until then. They wait as bytes, which can be freed at once: strings of that age
 * would stay until the next full collection.
 */
export class InsertCutter {
  /** Of the characters that are set aside. */
  length: number = 0;
  /** The line ends among them. */
  lines: number = 0;
  #head: string = "";
  #groups: Uint8Array[] = [];

  /** Takes the beginning of a statement, and gives it back without the rows that can wait here. */
  setAside(beginning: string): string {
    const cut = beginning.length > PIECE_LENGTH ? cutInsert(beginning) : undefined;
    if (cut === undefined || cut.groups.length === 1) return beginning;
    this.#head = cut.head;
    for (const rows of cut.groups.slice(0, -1)) {
      this.#groups.push(ENCODER.encode(rows));
      this.length += rows.length + 1;
      this.lines += countLineEnds(rows, 0, rows.length);
    }
    return cut.head + cut.groups.at(-1) + cut.tail;
  }

  /** Takes a whole statement, but for the rows that are set aside, and gives all of it. */
  finish(sql: string): Iterable<Piece> {
    if (this.length === 0 && sql.length <= 2 * PIECE_LENGTH) return uncut(sql);
    const waiting = this.#groups;
    const cut = cutInsert(sql);
    this.#groups = [];
    this.length = 0;
    this.lines = 0;
    if (cut !== undefined && waiting.length + cut.groups.length > 1) return piecesOf(waiting, cut);
    if (waiting.length === 0) return uncut(sql);
    return uncut(`${this.#head}${waiting.map(takeText).join(",")},${sql.slice(this.#head.length)}`);
  }
}

function uncut(sql: string): Piece[] {
  return [{ sql, isCut: false, linesBefore: 0 }];
}

function* piecesOf(waiting: readonly Uint8Array[], { head, groups, tail }: CutInsert): Generator<Piece, void> {
  let linesBefore = 0;
  for (const group of [...waiting, ...groups]) {
    const rows = typeof group === "string" ? group : takeText(group);
    yield { sql: head + rows + tail, isCut: true, linesBefore };
    linesBefore += countLineEnds(rows, 0, rows.length);
  }
}

function takeText(bytes: Uint8Array): string {
  const text = DECODER.decode(bytes);
  releaseBuffer(bytes);
  return text;
}

/** The text may break off anywhere: the groups before the last are still whole. */
function cutInsert(sql: string): CutInsert | undefined {
  const tokens = new Tokenizer(sql, 0);
  if (tokens.scan() !== "INSERT" && tokens.kind !== "REPLACE") return undefined;
  const groups: string[] = [];
  let head = "";
  let groupStart = 0;
  let rowsEnd = sql.length;
  let depth = 0;
  for (let kind = tokens.scan(); kind !== "end"; kind = tokens.scan()) {
    // A query could see the rows of the pieces before it.
    if (kind === "SELECT" || kind === "IN" || (kind === "VALUES" && (head !== "" || depth > 0))) return undefined;
    if (kind === "VALUES") {
      groupStart = tokens.end;
      head = sql.slice(0, groupStart);
    } else if (kind === "(") depth++;
    else if (kind === ")") depth--;
    else if (depth > 0 || head === "" || rowsEnd < sql.length) continue;
    else if (kind !== ",") rowsEnd = tokens.start;
    else if (tokens.start - groupStart >= PIECE_LENGTH) {
      groups.push(sql.slice(groupStart, tokens.start));
      groupStart = tokens.end;
    }
  }
  if (head === "") return undefined;
  groups.push(sql.slice(groupStart, rowsEnd));
  return { head, groups, tail: sql.slice(rowsEnd) };
}
