// For a host that handles the engine's own values, which differ from an application's only in how they hold numbers.

// To and from the values of the package's API.
export {
  fromInput,
  type InputValue,
  type OutputConversion,
  type OutputValue,
  outputConversion,
  requireValue,
  toOutput,
} from "./api/values.ts";
// As text.
export { DAY, daysPastMonthEnd, HOUR, MINUTE, SECOND, startOf, UNIX_EPOCH } from "./functions/date/calendar.ts";
export { MAX_DEPTH, TooDeepJson } from "./functions/json/jsonb.ts";
export { isSurelyStrict } from "./functions/json/strict-text.ts";
// The values, and SQLite's rules for converting and comparing them.
export { BINARY, compareText } from "./values/collation.ts";
export { compareValues, identical } from "./values/compare.ts";
export { affinityOfType, applyAffinity, applyNumericAffinity, isTrue, toDouble, toText } from "./values/convert.ts";
export { beforeNul, doubleQuotes, quoteValue, toHex } from "./values/literal.ts";
export { parseNumeric, skipSpaces } from "./values/number-text.ts";
export { decimalText, realToText } from "./values/real-text.ts";
export {
  type Affinity,
  type Collation,
  type Evaluator,
  integer,
  MAX_INTEGER,
  MIN_INTEGER,
  type Numeric,
  real,
  storageClass,
  type Value,
  WholeReal,
} from "./values/value.ts";
