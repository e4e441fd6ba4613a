import type { VNode } from "preact";
import { formatBytes, shortened } from "../ui/format.ts";
import type { Cell } from "./table-reader.ts";
import { textOf } from "./value-text.ts";

const SHOWN_BYTES = 8;
const SHOWN_CHARACTERS = 200;

/** NULL, empty text and blobs are marks, which no stored text can look like. */
export function CellValue({ cell: { value, fullBytes } }: { readonly cell: Cell }): VNode {
  if (value === null) return <span class="mark null">NULL</span>;
  if (value === "") return <span class="mark empty">empty</span>;
  if (value instanceof Uint8Array) {
    return (
      <>
        <span class="mark blob">BLOB {formatBytes(fullBytes ?? value.length)}</span>{" "}
        <span class="muted">{textOf(value.subarray(0, SHOWN_BYTES)) + (value.length > SHOWN_BYTES ? "…" : "")}</span>
      </>
    );
  }
  return (
    <bdi>
      {shortened(textOf(value), SHOWN_CHARACTERS)
        .replace(/\r\n?|\n/g, "↵")
        .replaceAll("\0", "␀")}
    </bdi>
  );
}
