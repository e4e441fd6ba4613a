/** The header is row -1. */
export interface Spot {
  readonly row: number;
  readonly column: number;
}

export const HEADER_ROW = -1;
const ROWS_PER_LEAP = 15;

/** Where a key moves the focus, in a grid whose last cell is `last`. Other keys give nothing. */
export function spotAfter(event: KeyboardEvent, { row, column }: Spot, last: Spot): Spot | undefined {
  const isFar = event.ctrlKey || event.metaKey;
  const moves: Readonly<Record<string, readonly [number, number] | undefined>> = {
    ArrowUp: [row - 1, column],
    ArrowDown: [row + 1, column],
    ArrowLeft: [row, column - 1],
    ArrowRight: [row, column + 1],
    PageUp: [row - ROWS_PER_LEAP, column],
    PageDown: [row + ROWS_PER_LEAP, column],
    Home: [isFar ? 0 : row, 0],
    End: [isFar ? last.row : row, last.column],
  };
  const move = event.altKey ? undefined : moves[event.key];
  return move && within({ row: move[0], column: move[1] }, last);
}

export function within({ row, column }: Spot, last: Spot): Spot {
  return { row: Math.max(HEADER_ROW, Math.min(row, last.row)), column: Math.max(0, Math.min(column, last.column)) };
}
