// The functions that make JSON from SQL values.

import { SqlError } from "../../errors.ts";
import { toText } from "../../values/convert.ts";
import { checkLength } from "../../values/length-limit.ts";
import { TextBuilder } from "../../values/text-builder.ts";
import { type TaggedEvaluator, type TaggedValue, untag } from "../../values/value.ts";
import { taggedArguments } from "../define.ts";
import type { Accumulator, Call, FunctionHost } from "../definition.ts";
import { type Format, joinWithComma, textResult, valueToJson } from "./documents.ts";

export function bindQuote(call: Call): TaggedEvaluator {
  const argument = call.taggedArgument(0);
  const host = call.host;
  return (): TaggedValue => textResult(valueToJson(argument(), host), "json", host);
}

export function bindArray(call: Call, format: Format): TaggedEvaluator {
  const values = taggedArguments(call);
  const host = call.host;
  return (): TaggedValue => {
    let items = "";
    for (const value of values) items = joinWithComma(items, valueToJson(value(), host), host);
    return textResult(`[${items}]`, format, host);
  };
}

export function bindObject(call: Call, format: Format): TaggedEvaluator {
  const values = taggedArguments(call);
  const host = call.host;
  return (): TaggedValue => {
    if (values.length % 2 !== 0) throw new SqlError("json_object() requires an even number of arguments");
    let members = "";
    for (let index = 0; index < values.length; index += 2) {
      const label = untag(values[index]());
      if (typeof label !== "string") throw new SqlError("json_object() labels must be TEXT");
      members = joinWithComma(members, memberText(label, values[index + 1](), host), host);
    }
    return textResult(`{${members}}`, format, host);
  };
}

function memberText(label: string, value: TaggedValue, host: FunctionHost): string {
  return `${valueToJson(label, host)}:${valueToJson(value, host)}`;
}

/** What all accumulators of one aggregate call share. */
interface Group {
  readonly brackets: "[]" | "{}";
  readonly format: Format;
  readonly host: FunctionHost;
  readonly hold: Call["hold"];
  /** The current row as an element or a member. It is empty if the row adds nothing. */
  item(): string;
}

class GroupAccumulator implements Accumulator {
  private readonly group: Group;
  private readonly items: TextBuilder = new TextBuilder();

  constructor(group: Group) {
    this.group = group;
  }

  step(): undefined {
    const item = this.group.item();
    if (item === "") return;
    const { items, group } = this;
    const piece = items.length === 0 ? item : `,${item}`;
    checkLength(items.length + item.length, group.host.maxLength());
    items.append(piece);
    group.hold?.(piece.length);
  }

  value(): TaggedValue {
    const { brackets, format, host } = this.group;
    return textResult(brackets[0] + this.items.toString() + brackets[1], format, host);
  }

  inverse(): void {
    if (this.group.item() === "") return;
    const { items } = this;
    const before = items.length;
    items.dropStart(firstItemLength(items.toString()) + ",".length);
    this.group.hold?.(items.length - before);
  }
}

/** An argument can differ when it is evaluated again, so the oldest item is measured in the text. */
function firstItemLength(items: string): number {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < items.length; at++) {
    const character = items[at];
    if (character === "\\") at++;
    else if (character === '"') inString = !inString;
    else if (inString) continue;
    else if (character === "[" || character === "{") depth++;
    else if (character === "]" || character === "}") depth--;
    else if (character === "," && depth === 0) return at;
  }
  return items.length;
}

export function bindGroupArray(call: Call, format: Format): () => Accumulator {
  const value = call.taggedArgument(0);
  const host = call.host;
  const group: Group = {
    brackets: "[]",
    format,
    host,
    hold: call.hold,
    item: (): string => valueToJson(value(), host),
  };
  return (): Accumulator => new GroupAccumulator(group);
}

export function bindGroupObject(call: Call, format: Format): () => Accumulator {
  const label = call.argument(0);
  const value = call.taggedArgument(1);
  const host = call.host;
  const item = (): string => {
    const name = label();
    return name === null ? "" : memberText(toText(name), value(), host);
  };
  const group: Group = { brackets: "{}", format, host, hold: call.hold, item };
  return (): Accumulator => new GroupAccumulator(group);
}
