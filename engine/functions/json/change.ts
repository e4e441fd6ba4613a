// The functions that return a document with changes.

import { SqlError } from "../../errors.ts";
import { checkLength } from "../../values/length-limit.ts";
import { JsonText, type TaggedEvaluator, type TaggedValue, type Value } from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { Call } from "../definition.ts";
import { elementResult, type Format, shouldSeek, toDocument, valueToJsonb } from "./documents.ts";
import { type Edit, edit } from "./edit.ts";
import { PathArgument, pathArguments } from "./extract.ts";
import { mergePatch } from "./patch.ts";
import { badPath } from "./path.ts";
import { isCompact } from "./seek.ts";

/** With no paths, this is `json` or `jsonb`. */
export function bindRemove(call: Call, format: Format): TaggedEvaluator {
  if (call.count === 0) return (): Value => null;
  const source = call.argument(0);
  const paths = pathArguments(call);
  const host = call.host;
  return (): TaggedValue => {
    const value = source();
    if (value === null) return null;
    const staysText = paths.length === 0 && format === "json" && typeof value === "string";
    if (staysText && shouldSeek(value, host) && isCompact(value, 0, value.length)) return new JsonText(value);
    let jsonb = toDocument(value, host);
    for (const argument of paths) {
      const path = argument.read();
      if (path === null || path.steps.length === 0) return null;
      spendOnBytes(host, jsonb.length);
      jsonb = edit(jsonb, path, "remove");
    }
    return elementResult(jsonb, 0, format, host);
  };
}

export function bindEdit(call: Call, format: Format, action: Exclude<Edit, "remove">): TaggedEvaluator {
  if (call.count === 0) return (): Value => null;
  if (call.count % 2 === 0) {
    return (): never => {
      throw new SqlError(`json_${action}() needs an odd number of arguments`);
    };
  }
  const source = call.argument(0);
  const changes: { readonly path: PathArgument; readonly value: TaggedEvaluator }[] = [];
  for (let index = 1; index < call.count; index += 2) {
    changes.push({ path: new PathArgument(call.argument(index)), value: call.taggedArgument(index + 1) });
  }
  const host = call.host;
  return (): TaggedValue => {
    const value = source();
    if (value === null) return null;
    let jsonb = toDocument(value, host);
    for (const change of changes) {
      const path = change.path.read();
      if (path === null) continue;
      if (!path.text.startsWith("$")) throw badPath(path);
      jsonb = edit(jsonb, path, action, valueToJsonb(change.value()));
      checkLength(jsonb.length, host.maxLength());
      spendOnBytes(host, jsonb.length);
    }
    return elementResult(jsonb, 0, format, host);
  };
}

export function bindPatch(call: Call, format: Format): TaggedEvaluator {
  const readTarget = call.argument(0);
  const readPatch = call.argument(1);
  const host = call.host;
  return (): TaggedValue => {
    const target = readTarget();
    const patch = readPatch();
    if (target === null) return null;
    const jsonb = toDocument(target, host);
    return patch === null ? null : elementResult(mergePatch(jsonb, toDocument(patch, host), host), 0, format, host);
  };
}
