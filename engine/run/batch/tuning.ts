export interface Tuning {
  /** A scan gives this many rows one at a time before its first batch, unless it went further the last time. */
  leadRows: number;
  /** A segment ends with the leaf at which it reaches this many rows or bytes. */
  segmentRows: number;
  segmentBytes: number;
  /** The most rows in a batch that a join makes. */
  joinedRows: number;
  /** A row that a join visits by key costs as much as reading this many rows into a join's table. */
  rowsPerProbe: number;
  /** A segment's columns are kept once it has been read this often, so that a single scan allocates nothing. */
  visitsBeforeKeeping: number;
}

/** No answer depends on these sizes. Tests make them tiny, so that a few rows meet every edge of a batch. */
export const tuning: Tuning = {
  leadRows: 96,
  segmentRows: 1024,
  segmentBytes: 128 * 1024,
  joinedRows: 2048,
  rowsPerProbe: 6,
  visitsBeforeKeeping: 2,
};
