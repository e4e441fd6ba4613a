import { unescape as unescapePath } from "node:querystring";
import { SqlError } from "../engine/errors.ts";
import type { PageStore } from "../engine/storage.ts";
import type { OpenMode } from "./disk.ts";
import { FileStore } from "./file-store.ts";

const URI = /^file:(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?/;
const URI_MODES: ReadonlyMap<string, OpenMode> = new Map([
  ["ro", "read"],
  ["rw", "write"],
  ["rwc", "create"],
]);

interface Target {
  readonly path: string;
  readonly mode: OpenMode;
}

/** Opens the file that ATTACH or VACUUM INTO names by its path or by a `file:` URI. */
export function attachedFile(name: string): PageStore | undefined {
  const { path, mode } = targetOf(name);
  try {
    return new FileStore(path, mode);
  } catch (error) {
    if (error instanceof SqlError && error.code === "SQLITE_CANTOPEN") return undefined;
    throw error;
  }
}

/** `URL` cannot read these, since it has no relative paths. */
function targetOf(name: string): Target {
  const uri = URI.exec(name);
  if (uri === null) return { path: name, mode: "create" };
  const [, host, path, query] = uri;
  if (host && host !== "localhost") throw new SqlError(`invalid uri authority: ${host}`);
  let mode: OpenMode = "create";
  for (const [key, value] of new URLSearchParams(query)) {
    if (key !== "mode") throw new SqlError(`unsupported uri parameter: ${key}`);
    const named = URI_MODES.get(value);
    if (named === undefined) throw new SqlError(`no such access mode: ${value}`);
    mode = named;
  }
  return { path: unescapePath(path), mode };
}
