// The forms that a cell takes besides a plain number or plain text.

/** What R, database tools and spreadsheets write for a missing value. Among numbers they can mean nothing else. */
export const NULL_WORDS: ReadonlySet<string> = new Set(["NA", "NULL", "null", "\\N", "#N/A"]);
/** What people and programs write where they have no number, a spreadsheet's errors included. */
export const NO_NUMBER: RegExp = /^(?:n\/?a|n\.a\.|nan|null|none|nil|\\N|[-–—.?]{1,3}|#[A-Z/0]+[!?]?|#{3,})$/i;
export const INFINITY: RegExp = /^[+-]?(?:Infinity|[Ii]nf)$/;
/** As spreadsheets, Postgres and people write them. Left as text, each would count as false. */
export const TRUTH_VALUES: ReadonlyMap<string, number> = new Map(
  Object.entries({ true: 1, t: 1, yes: 1, y: 1, false: 0, f: 0, no: 0, n: 0 }),
);
export const DATE_OR_TIME: RegExp = /^\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?!\d)|^\d{1,2}:\d\d/;
/** A date with a time, in a form that SQLite reads. */
export const INSTANT: RegExp = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)? ?(?:Z|[-+]\d\d(?::?\d\d)?)?$/;
/** How every date that SQLite reads starts. A cell of digits alone is a count of seconds or days. */
export const ISO_DATE_OR_COUNT: RegExp = /^\s*(?:\d{4}-\d\d(?:-\d\d|\s*$)|-?infinity|-?\d+(?:[.,]\d+)?\s*$|$)/i;
/** A blob as Postgres and our own CSV write it. */
export const HEX_BLOB: RegExp = /^\\x[0-9a-f]*$/;
/** `="00501"` is how banks and shops stop a spreadsheet from reading a code as a number. */
export const TEXT_FORMULA: RegExp = /^="[\w .+/-]*"$/;

const CURRENCY = /^([-−+(]?)([$€£¥₹])\s?|\s?([$€£¥₹])(\)?)$/;
const ACCOUNTING_NEGATIVE = /^\((\d.*[.,]\d\d)\)$|^(\d.*[.,]\d\d)-$/;
const ANY_ACCOUNTING_NEGATIVE = /^\((\d.*)\)$|^(\d.*)-$/;

export function currencyOf(cell: string): string | undefined {
  const match = CURRENCY.exec(cell);
  return match?.[2] ?? match?.[3];
}

/**
 * Writes the negatives of accountants, `(12.50)` and `12.50-`, with a minus. Where the column is known to be numeric,
 * they need no cents, and a currency sign is dropped too.
 */
export function undress(cell: string, isNumeric: boolean): string {
  if (!isNumeric) return cell.replace(ACCOUNTING_NEGATIVE, "-$1$2");
  return cell.replace(CURRENCY, "$1$4").replace(ANY_ACCOUNTING_NEGATIVE, "-$1$2");
}
