// Sends a file that is too large for one request, through the routes under /uploads.
import type { CallOptions, Content, RequestOptions, Transport } from "./transport.ts";

export interface TransferProgress {
  /** After it is sent, an import reads the file once in each of the other phases. */
  readonly phase: "sending" | "decoding" | "checking" | "loading";
  readonly bytes: number;
  readonly totalBytes: number;
}

export interface TransferOptions extends CallOptions {
  /** A Blob or an array of bytes that is longer than this goes in parts. The default is 8 MiB. */
  readonly partBytes?: number | undefined;
  /** Follows a file that goes in parts. */
  readonly onProgress?: ((progress: TransferProgress) => void) | undefined;
}

interface Destination extends Pick<RequestOptions, "headers"> {
  readonly method: "PUT" | "POST";
  readonly path: string;
  readonly query?: Readonly<Record<string, string | number | boolean | undefined>>;
}

const DEFAULT_PART_BYTES = 8 * 1024 * 1024;

/** Gives the content to a route, as its body or as an upload. Either way it takes all of it or nothing. */
export async function transfer<Answer extends object>(
  transport: Transport,
  { method, path, headers, query }: Destination,
  content: Content,
  { signal, onProgress, partBytes = DEFAULT_PART_BYTES }: TransferOptions,
): Promise<Answer> {
  if (!Number.isSafeInteger(partBytes) || partBytes < 1) throw new TypeError("partBytes must be a positive integer.");
  const size = content instanceof Blob ? content.size : content instanceof Uint8Array ? content.length : 0;
  if (size <= partBytes) return transport.json(method, path, { headers, query, signal, body: content });
  const { id } = await transport.json<{ id: string }>("POST", "/uploads", { signal, repeatable: true });
  try {
    for (let offset = 0; offset < size; offset += partBytes) {
      const body = (content as Blob | Uint8Array).slice(offset, offset + partBytes);
      await transport.json("PUT", `/uploads/${id}`, { body, query: { offset }, signal, repeatable: true });
      onProgress?.({ phase: "sending", bytes: Math.min(size, offset + partBytes), totalBytes: size });
    }
    // An upload can be used only once, so asking again is safe.
    const request = { headers, query: { ...query, upload: id, size }, signal, repeatable: true };
    for (;;) {
      const answer = await transport.json<Answer | TransferProgress>(method, path, request);
      if (!("phase" in answer)) return answer;
      onProgress?.({ ...answer, totalBytes: size });
    }
  } catch (error) {
    // If this fails too, the server deletes the upload after a day.
    await transport.json("DELETE", `/uploads/${id}`).catch(() => undefined);
    throw error;
  }
}
