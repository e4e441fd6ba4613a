import { SqlError } from "../../engine/errors.ts";
import { FILE_HEADER_SIZE, readPageSize, statedPageCount } from "../../engine/store/file-header.ts";
import type { PageStore } from "../../engine/store/page-store.ts";
import { withDeadline } from "../http/deadline.ts";
import { HttpError, overLimit } from "../http/errors.ts";
import type { Upload } from "../storage/durable-page-store.ts";
import type { Tenant } from "../tenant/tenant.ts";

const PIECE_BYTES = 64 * 1024;
const FAULTS_SHOWN = 5;

/**
 * Replaces the database with the file in the request's body, once all of it has arrived and proved sound. Writers
 * wait meanwhile, since whatever they committed to the old file would be acknowledged and then thrown away.
 */
export async function uploadFile(tenant: Tenant, request: Request): Promise<void> {
  requireSize(tenant, Number(request.headers.get("content-length")));
  const { body } = request;
  if (!body) throw notADatabase();
  await tenant.writers.inTurn(async () => {
    const upload = tenant.store.beginUpload();
    const reader = body.getReader({ mode: "byob" });
    try {
      await receive(tenant, reader, upload);
      requireSound(tenant, upload.view());
      upload.commit();
      tenant.forgetFile();
    } catch (error) {
      // This lets the refusal drain the body. A stalled reader is still waiting, and cannot let go.
      if (!(error instanceof HttpError && error.code === "stalled")) reader.releaseLock();
      throw error;
    } finally {
      upload.abort();
    }
  });
}

async function receive(tenant: Tenant, reader: ReadableStreamBYOBReader, upload: Upload): Promise<void> {
  let piece = await nextPiece(tenant, reader, FILE_HEADER_SIZE);
  const pageSize = pageSizeOf(piece);
  // The header's count rules, as in SQLite, which may leave unused space at the end of a file.
  const statedSize = (statedPageCount(piece) ?? Infinity) * pageSize;
  for (; piece.length > 0; piece = await nextPiece(tenant, reader, 1)) {
    const wanted = piece.subarray(0, statedSize - upload.size);
    requireSize(tenant, upload.size + wanted.length);
    upload.write(wanted);
  }
  if (statedSize === Infinity ? upload.size % pageSize !== 0 : upload.size < statedSize) {
    const expected = statedSize === Infinity ? `whole pages of ${pageSize}` : statedSize;
    throw badFile(`The file is cut off: it has ${upload.size} bytes, and its header promises ${expected}.`);
  }
}

/** At least `minimum` bytes, unless the body ends first. */
async function nextPiece(tenant: Tenant, reader: ReadableStreamBYOBReader, minimum: number): Promise<Uint8Array> {
  const idle = tenant.limits.transferIdleMilliseconds;
  const reading = reader.readAtLeast(minimum, new Uint8Array(PIECE_BYTES)).catch(() => {
    throw badFile("The upload broke off.");
  });
  const stalled = (): Error => new HttpError(408, "stalled", `No byte of the upload came for ${idle} ms.`);
  const { value } = await withDeadline(reading, idle, stalled);
  tenant.requireExisting();
  return value ?? new Uint8Array();
}

function pageSizeOf(header: Uint8Array): number {
  try {
    return readPageSize(header);
  } catch {
    throw notADatabase();
  }
}

function requireSize({ limits }: Tenant, bytes: number): void {
  if (bytes > limits.maxFileBytes) throw overLimit("The file", "maxFileBytes", limits.maxFileBytes);
}

function requireSound(tenant: Tenant, file: PageStore): void {
  let faults: string;
  try {
    faults = integrityReport(tenant, file);
  } catch (error) {
    if (!(error instanceof SqlError) || /^SQLITE_(IOERR|FULL)/.test(error.code)) throw error;
    if (!/^SQLITE_(CORRUPT|NOTADB)/.test(error.code)) throw badFile(`The file cannot be checked: ${error.message}`);
    faults = error.message;
  }
  if (faults !== "ok") throw badFile("The file is damaged: it fails PRAGMA integrity_check.", faults);
}

function integrityReport(tenant: Tenant, file: PageStore): string {
  // The file's size bounds this work, so it needs no limit of steps.
  const database = tenant.openFile(file, { readonly: true, limits: { steps: Infinity } });
  try {
    return database.prepare(`PRAGMA integrity_check(${FAULTS_SHOWN})`).raw().all().join("\n");
  } finally {
    database.close();
  }
}

function notADatabase(): HttpError {
  return new HttpError(400, "bad_file", "The body is not a SQLite database.", {
    hint: "Send the file's own bytes, not compressed and not in a form: `curl -T FILE`.",
  });
}

function badFile(message: string, details?: string): HttpError {
  return new HttpError(400, "bad_file", message, { details });
}
