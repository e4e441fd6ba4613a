/** Few enough to pass as arguments, and a multiple of 3 so that the pieces join without padding. */
const BYTES_PER_PIECE = 3 * 4096;

export function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += BYTES_PER_PIECE) {
    text += btoa(String.fromCharCode(...bytes.subarray(start, start + BYTES_PER_PIECE)));
  }
  return text;
}

/** The bytes, or `undefined` if the text is not base64. Padding is optional. */
export function fromBase64(text: string): Uint8Array | undefined {
  let binary: string;
  try {
    binary = atob(text);
  } catch {
    return undefined;
  }
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
