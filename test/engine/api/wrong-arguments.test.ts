import { expect, test } from "vitest";
import { complete, Database, quoteName, splitStatements } from "../../../engine/index.ts";
import { failure } from "./failure.ts";

test.each([
  [() => complete(undefined as never), "SQL must be a string"],
  [() => splitStatements(null as never), "SQL must be a string"],
  [() => quoteName(5 as never), "a name must be a string"],
  [() => new Database(undefined, null as never), "the options must be an object"],
  [() => new Database().connect(true as never), "the options must be an object"],
  [() => new Database(undefined, { readOnly: true } as never), 'the option "readOnly" is spelled "readonly"'],
])("an argument of the wrong type is a misuse (%#)", (call, message) => {
  expect(failure(call)).toBe(`SQLITE_MISUSE: ${message}`);
});
