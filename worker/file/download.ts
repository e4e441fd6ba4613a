import { blankFirstPage, DEFAULT_PAGE_SIZE } from "../../engine/store/file-header.ts";
import type { StoreState } from "../../engine/store/page-store.ts";
import { withDeadline } from "../http/deadline.ts";
import type { Tenant } from "../tenant/tenant.ts";

const PIECE_BYTES = 256 * 1024;

/** Streams the file as it is now. Writes go on meanwhile, and are not in it. */
export function downloadFile(tenant: Tenant, name: string, headersOnly: boolean): Response {
  const { version, pageSize, pageCount } = tenant.store.state();
  const length = pageSize * pageCount || DEFAULT_PAGE_SIZE;
  const headers = {
    "content-type": "application/vnd.sqlite3",
    "content-disposition": `attachment; filename="${name}.sqlite"`,
    "content-length": `${length}`,
    "quire-version": `${version}`,
  };
  if (headersOnly) return new Response(null, { headers });
  // SQLite takes a file of no bytes for an empty database, but other tools want a header.
  if (pageCount === 0) return new Response(blankFirstPage(DEFAULT_PAGE_SIZE), { headers });
  // With a declared length, a download that breaks off fails at the client and cannot pass for a whole file.
  const { readable, writable } = new FixedLengthStream(length);
  send(tenant, writable.getWriter());
  return new Response(readable, { headers });
}

/** Pins the version before its first `await`, and never fails: the reader of the stream hears of any fault. */
async function send(tenant: Tenant, writer: WritableStreamDefaultWriter<Uint8Array>): Promise<void> {
  const pinned = tenant.store.pin();
  const pagesEach = PIECE_BYTES / pinned.pageSize;
  const stalled = (): Error => new Error("The client stopped reading the download.");
  try {
    for (let first = 1; first <= pinned.pageCount; first += pagesEach) {
      const piece = readPages(tenant, pinned, first, Math.min(pagesEach, pinned.pageCount - first + 1));
      await withDeadline(writer.write(piece), tenant.limits.transferIdleMilliseconds, stalled);
    }
    await writer.close();
  } catch (error) {
    console.warn(`A download ended early: ${error}`);
    writer.abort(error).catch(() => undefined);
  } finally {
    if (tenant.exists) tenant.store.unpin(pinned.version);
  }
}

function readPages({ store }: Tenant, { version, pageSize }: StoreState, first: number, count: number): Uint8Array {
  const bytes = new Uint8Array(count * pageSize);
  for (let index = 0; index < count; index++) bytes.set(store.read(first + index, version), index * pageSize);
  return bytes;
}
