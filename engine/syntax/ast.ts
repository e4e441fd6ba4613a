export type * from "./expression.ts";
export type * from "./function-statement.ts";
export type * from "./query.ts";
export type * from "./rule-statement.ts";
export type * from "./statement.ts";
