/** `ArrayBuffer.prototype.transfer`, which Node 20 lacks. */
interface Transferable {
  transfer?(newLength: number): ArrayBuffer;
}

/**
 * Frees the memory behind `bytes` now. V8 lets about 64 MB of dead buffers gather before it collects them, and
 * that is half of what a Worker may use.
 *
 * The caller must own the whole buffer: every view of it is empty afterwards. A view of part of a buffer is left to
 * the collector, as is everything on a runtime that cannot do this.
 */
export function releaseBuffer(bytes: ArrayBufferView): void {
  const size = bytes.byteLength;
  if (size > 0 && size === bytes.buffer.byteLength) (bytes.buffer as Transferable).transfer?.(0);
}
