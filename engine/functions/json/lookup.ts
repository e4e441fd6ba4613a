import { SqlError } from "../../errors.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import { unescapeString } from "./escapes.ts";
import {
  ARRAY,
  countElements,
  elementEnd,
  isTextType,
  MAX_DEPTH,
  malformed,
  OBJECT,
  payloadStart,
  TEXT5,
  TEXTJ,
  typeAt,
} from "./jsonb.ts";
import { badPath, type IndexStep, type Key, type Path } from "./path.ts";

/** The step leads nowhere, and nothing can be added for it. */
export const NOT_FOUND = -1;
/** The step names a member that the container lacks, and that could be added at its end. */
export const AT_END = -2;

/** The offset of the element that a path names, or NOT_FOUND. */
export function lookUp(jsonb: Uint8Array, path: Path): number {
  let at = 0;
  for (let depth = 0; depth < path.steps.length; depth++) {
    const member = findMember(jsonb, at, path, depth);
    if (member < 0) return NOT_FOUND;
    at = valueOfMember(jsonb, at, member);
  }
  return at;
}

/** Takes one step of a path from an element. Returns where the member starts: in an object, that is at its label. */
export function findMember(jsonb: Uint8Array, container: number, path: Path, depth: number): number {
  const step = path.steps[depth];
  const type = typeAt(jsonb, container);
  let member = NOT_FOUND;
  if (step.kind === "key") {
    if (type === OBJECT) member = findLabel(jsonb, payloadStart(jsonb, container), elementEnd(jsonb, container), step);
  } else if (step.kind === "index") {
    if (type === ARRAY) member = findElement(jsonb, container, step);
  } else if (step.kind === "bad" || type === ARRAY) {
    throw badPath(path);
  }
  // SQLite counts the document itself as a level when it enters a member, but not when it adds one.
  if (member !== NOT_FOUND && (member === AT_END ? depth : depth + 1) >= MAX_DEPTH)
    throw new SqlError("JSON path too deep");
  return member;
}

export function valueOfMember(jsonb: Uint8Array, container: number, member: number): number {
  return typeAt(jsonb, container) === OBJECT ? elementEnd(jsonb, member) : member;
}

function findElement(jsonb: Uint8Array, array: number, step: IndexStep): number {
  let remaining = step.fromEnd ? countElements(jsonb, array) - step.index : step.index;
  if (remaining < 0) return NOT_FOUND;
  const end = elementEnd(jsonb, array);
  let at = payloadStart(jsonb, array);
  for (; at < end; at = elementEnd(jsonb, at)) if (remaining-- === 0) return at;
  if (at > end) throw malformed();
  return remaining === 0 ? AT_END : NOT_FOUND;
}

/** Where the first label that spells the key is, or AT_END. */
export function findLabel(jsonb: Uint8Array, start: number, end: number, key: Key): number {
  for (let label = start; label < end; ) {
    const value = elementEnd(jsonb, label);
    if (!isTextType(typeAt(jsonb, label)) || value >= end) throw malformed();
    const next = elementEnd(jsonb, value);
    if (typeAt(jsonb, value) > OBJECT || next > end) throw malformed();
    if (spellsKey(jsonb, label, value, key)) return label;
    label = next;
  }
  return AT_END;
}

function spellsKey(jsonb: Uint8Array, at: number, end: number, { key, label, hasEscapes }: Key): boolean {
  if (hasEscapes || hasEscapesAt(jsonb, at)) return stringAt(jsonb, at) === key;
  const start = payloadStart(jsonb, at);
  if (end - start !== label.length) return false;
  for (let index = 0; index < label.length; index++) if (jsonb[start + index] !== label[index]) return false;
  return true;
}

export function hasEscapesAt(jsonb: Uint8Array, at: number): boolean {
  const type = typeAt(jsonb, at);
  return type === TEXTJ || type === TEXT5;
}

export function stringAt(jsonb: Uint8Array, at: number): string {
  const read = hasEscapesAt(jsonb, at) ? unescapeString : decodeUtf8;
  return read(jsonb, payloadStart(jsonb, at), elementEnd(jsonb, at));
}
