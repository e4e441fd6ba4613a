import { copyBytes } from "../../bytes/copy-bytes.ts";
import { ByteBuffer } from "./byte-buffer.ts";
import {
  ARRAY,
  appendHeader,
  elementEnd,
  FALSE,
  MAX_HEADER_SIZE,
  malformed,
  OBJECT,
  payloadStart,
  setPayloadSize,
  TEXT5,
  TEXTRAW,
  typeAt,
  writeHeader,
} from "./jsonb.ts";
import { AT_END, findMember, NOT_FOUND, valueOfMember } from "./lookup.ts";
import { type Path, pathError } from "./path.ts";

/** What to do at a path: `set` both replaces and inserts, and `array_insert` moves the later elements up. */
export type Edit = "remove" | "replace" | "insert" | "set" | "array_insert";

const NOTHING = new Uint8Array(0);
const EMPTY_OBJECT = Uint8Array.of(OBJECT);
const EMPTY_ARRAY = Uint8Array.of(ARRAY);
const WIDE_HEADER_SIZES: readonly number[] = [2, 3, 5, MAX_HEADER_SIZE];
/** Room for the headers around an edit to grow, in most cases. */
const SLACK = 16;

/** A container on the way to an edit, with the size that its payload had. */
interface Ancestor {
  readonly at: number;
  readonly size: number;
}

/** The document after an edit, or the same array if nothing changed. The path must not be the root for `remove`. */
export function edit(jsonb: Uint8Array, path: Path, action: Edit, value: Uint8Array = NOTHING): Uint8Array {
  return editFrom(jsonb, path, 0, action, value) ?? jsonb;
}

function editFrom(
  jsonb: Uint8Array,
  path: Path,
  firstStep: number,
  action: Edit,
  value: Uint8Array,
): Uint8Array | undefined {
  const ancestors: Ancestor[] = [];
  let member = 0;
  let at = 0;
  for (let depth = firstStep; depth < path.steps.length; depth++) {
    member = findMember(jsonb, at, path, depth);
    if (member === NOT_FOUND) return undefined;
    const end = elementEnd(jsonb, at);
    ancestors.push({ at, size: end - payloadStart(jsonb, at) });
    if (member === AT_END) {
      const added = action === "remove" || action === "replace" ? undefined : newMember(path, depth, action, value);
      return added && splice(jsonb, ancestors, end, end, added);
    }
    at = valueOfMember(jsonb, at, member);
  }
  const parent = ancestors.at(-1);
  const end = elementEnd(jsonb, at);
  if (parent !== undefined && end > elementEnd(jsonb, parent.at)) throw malformed();
  if (action === "remove") return splice(jsonb, ancestors, member, end, NOTHING);
  if (action === "set" || action === "replace") return splice(jsonb, ancestors, at, end, value);
  if (action === "insert" || parent === undefined) return undefined;
  requireFinalIndex(path);
  return splice(jsonb, ancestors, at, at, value);
}

function requireFinalIndex(path: Path): void {
  if (!path.text.endsWith("]")) throw pathError("not an array element", path);
}

/** What to add for a step that found nothing: its label, and the value inside whatever the later steps need. */
function newMember(path: Path, depth: number, action: Edit, value: Uint8Array): Uint8Array | undefined {
  const step = path.steps[depth];
  const next = path.steps.at(depth + 1);
  if (step.kind === "key" && action === "array_insert") requireFinalIndex(path);
  const empty = next?.kind === "key" ? EMPTY_OBJECT : EMPTY_ARRAY;
  const content = next === undefined ? value : editFrom(empty, path, depth + 1, action, value);
  if (step.kind !== "key" || content === undefined) return content;
  const member = new ByteBuffer(step.label.length + content.length + SLACK, Number.POSITIVE_INFINITY);
  appendHeader(member, step.hasEscapes ? TEXT5 : TEXTRAW, step.label.length);
  member.append(step.label, 0, step.label.length);
  member.append(content, 0, content.length);
  return member.view();
}

function splice(
  jsonb: Uint8Array,
  ancestors: readonly Ancestor[],
  start: number,
  end: number,
  inserted: Uint8Array,
): Uint8Array {
  const out = new ByteBuffer(jsonb.length + inserted.length + SLACK, Number.POSITIVE_INFINITY);
  out.append(jsonb, 0, jsonb.length);
  let growth = replaceRange(out, start, end, inserted);
  for (let level = ancestors.length - 1; level >= 0 && growth !== 0; level--) {
    const { at, size } = ancestors[level];
    if (size + growth < 0) throw malformed();
    growth += setPayloadSize(out, at, size + growth);
  }
  return out.view();
}

/**
 * Returns by how much the buffer grew. As in SQLite, an element slightly smaller than the one it replaces gets a wider
 * header than it needs, so that nothing else moves.
 */
export function replaceRange(out: ByteBuffer, start: number, end: number, inserted: Uint8Array): number {
  const growth = inserted.length - (end - start);
  if (growth < 0 && inserted.length > 0 && typeAt(inserted, 0) > FALSE) {
    const payload = payloadStart(inserted, 0);
    const headerSize = payload - growth;
    if (WIDE_HEADER_SIZES.includes(headerSize)) {
      writeHeader(out.bytes, start, headerSize, typeAt(inserted, 0), inserted.length - payload);
      copyBytes(inserted, payload, inserted.length, out.bytes, start + headerSize);
      return 0;
    }
  }
  out.resize(start, end - start, inserted.length);
  copyBytes(inserted, 0, inserted.length, out.bytes, start);
  return growth;
}
