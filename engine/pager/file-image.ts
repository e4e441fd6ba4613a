import { SqlError } from "../errors.ts";
import { readField, stampHeader } from "../store/file-header.ts";
import type { Pager } from "./pager.ts";

/** The bytes of the whole file that `pager` is reading, with its uncommitted changes. */
export function fileImage(pager: Pager): Uint8Array {
  pager.backlog?.settle();
  const { pageSize } = pager;
  const pageCount = Math.max(1, pager.pageCount);
  const file = allocateFile(pageCount * pageSize);
  for (let page = 1; page <= pageCount; page++) file.set(pager.read(page), (page - 1) * pageSize);
  stampHeader(file, pageCount, readField(file, "changeCounter"));
  return file;
}

function allocateFile(size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch {
    throw new SqlError("out of memory", "SQLITE_NOMEM");
  }
}
