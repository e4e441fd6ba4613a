import { toDouble, toInteger, toText } from "../../values/convert.ts";
import { checkLength, checkText } from "../../values/length-limit.ts";
import { beforeNul } from "../../values/literal.ts";
import { normalizeText, utf8Length } from "../../values/utf8.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import { characterStarts } from "../characters.ts";
import { bindValues, made, scalar, spendOnValue } from "../define.ts";
import type { Call, ScalarFunction } from "../definition.ts";
import { formatInteger, formatReal } from "./numbers.ts";
import { formatCharacter, formatString } from "./strings.ts";
import { type Directive, parseTemplate, type Style, type Template } from "./template.ts";

const MIN_INT32 = -(2 ** 31);

export const PRINTF_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("printf", [0, Infinity], bindPrintf),
  scalar("format", [0, Infinity], bindPrintf),
];

function bindPrintf(call: Call): Evaluator {
  const evaluateAll = bindValues(call);
  const host = call.host;
  let parsedFormat = "";
  let template: Template = [];
  return () => {
    const values = evaluateAll();
    const format = toText(values[0] ?? "");
    if (format !== parsedFormat) {
      template = parseTemplate(beforeNul(format));
      parsedFormat = format;
    }
    return template.length === 0 ? null : made(spendOnValue(host, render(template, values, host.maxLength())));
  };
}

/** The first of the values is the format itself. Those that are missing count as NULL. */
function render(template: Template, values: readonly Value[], maxLength: number): string {
  let used = 1;
  const nextValue = (): Value => (used < values.length ? values[used++] : null);
  let text = "";
  for (const piece of template) {
    const part = typeof piece === "string" ? piece : renderDirective(piece, nextValue, maxLength);
    checkLength(text.length + part.length, maxLength);
    text += part;
  }
  return checkText(normalizeText(text), maxLength);
}

function renderDirective(directive: Directive, nextValue: () => Value, maxLength: number): string {
  const style = resolveStyle(directive, nextValue);
  const conversion = directive.conversion;
  if (conversion === "n") return "";
  checkLength(style.width, maxLength);
  const text = conversion === "%" ? "%" : convert(nextValue(), conversion, style, maxLength);
  if (style.width === 0) return text;
  const length = style.extended || conversion === "c" ? characterStarts(text) : utf8Length(text);
  const padding = " ".repeat(Math.max(style.width - length, 0));
  return style.leftJustified ? text + padding : padding + text;
}

function convert(value: Value, conversion: string, style: Style, maxLength: number): string {
  switch (conversion) {
    case "f":
    case "e":
    case "E":
    case "g":
    case "G":
      return formatReal(toDouble(value), conversion, style, maxLength);
    case "s":
    case "z":
    case "q":
    case "Q":
    case "w":
      return formatString(value, conversion, style);
    case "c":
      return formatCharacter(value, style, maxLength);
    default:
      return formatInteger(toInteger(value), conversion, style, maxLength);
  }
}

/** Fills in a width or precision written as `*`. A negative width justifies left; a precision's sign is ignored. */
function resolveStyle(directive: Directive, nextValue: () => Value): Style {
  let style = directive.style;
  if (directive.widthFromArgument) {
    const width = toInt32(nextValue());
    style = {
      ...style,
      width: width === MIN_INT32 ? 0 : Math.abs(width),
      leftJustified: style.leftJustified || width < 0,
    };
  }
  if (directive.precisionFromArgument) {
    const precision = toInt32(nextValue());
    style = { ...style, precision: precision === MIN_INT32 ? undefined : Math.abs(precision) };
  }
  return style;
}

function toInt32(value: Value): number {
  return Number(BigInt.asIntN(32, BigInt(toInteger(value))));
}
