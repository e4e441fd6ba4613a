import { tuning } from "../../engine/run/batch/tuning.ts";

const USUAL = { ...tuning };
const TINY = {
  leadRows: 0,
  segmentRows: 5,
  segmentBytes: 2048,
  joinedRows: 3,
  rowsPerProbe: 1e9,
  visitsBeforeKeeping: 1,
};

/** Tiny batches start at the first row, end after a few, and are always kept, so small tables meet every edge. */
export function setBatches(size: "usual" | "tiny"): void {
  Object.assign(tuning, size === "tiny" ? TINY : USUAL);
}
