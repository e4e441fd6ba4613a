import { toText } from "../../values/convert.ts";
import { checkLength, checkText } from "../../values/length-limit.ts";
import { TextBuilder } from "../../values/text-builder.ts";
import { normalizeText } from "../../values/utf8.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { Accumulator, Call, FunctionHost } from "../definition.ts";

export interface GroupConcatCall {
  readonly item: Evaluator;
  readonly separator: Evaluator;
  readonly host: FunctionHost;
  readonly hold: Call["hold"];
}

/** Each row's separator goes before its item, and the first row's is left out. */
export class GroupConcat implements Accumulator {
  private readonly call: GroupConcatCall;
  private readonly text = new TextBuilder();
  private count = 0;
  /** As in SQLite, an item is also the first when taking rows back has left no text. */
  private expectsFirst = true;
  private usualSeparatorLength = 0;
  /** The length of each separator in the text, kept only once two have differed. */
  private separatorLengths: number[] | undefined = undefined;

  constructor(call: GroupConcatCall) {
    this.call = call;
  }

  step(): undefined {
    const value = this.call.item();
    const separator = toText(this.call.separator() ?? "");
    if (value === null) return;
    const item = toText(value);
    const before = this.text.length;
    if (this.expectsFirst) {
      this.text.append(item);
      this.usualSeparatorLength = separator.length;
      this.expectsFirst = false;
    } else {
      checkLength(this.text.length + separator.length + item.length, this.call.host.maxLength());
      this.text.append(separator + item);
      if (separator.length !== this.usualSeparatorLength) {
        this.separatorLengths ??= new Array<number>(Math.max(this.count - 1, 0)).fill(this.usualSeparatorLength);
      }
      this.separatorLengths?.push(separator.length);
    }
    this.count++;
    this.call.hold?.(this.text.length - before);
  }

  inverse(): void {
    const value = this.call.item();
    if (value === null) return;
    this.count--;
    const before = this.text.length;
    this.text.dropStart(toText(value).length + (this.separatorLengths?.shift() ?? this.usualSeparatorLength));
    this.call.hold?.(this.text.length - before);
    if (this.text.length === 0) {
      this.expectsFirst = true;
      this.separatorLengths = undefined;
    }
  }

  value(): Value {
    if (this.count === 0) return null;
    spendOnBytes(this.call.host, this.text.length);
    return checkText(normalizeText(this.text.toString()), this.call.host.maxLength());
  }
}
