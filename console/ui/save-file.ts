const KEPT_MILLISECONDS = 60_000;

/** Hands the content to the browser as a download. A plain link would not carry the key. */
export async function saveFile(name: string, content: Response | BlobPart[]): Promise<void> {
  const parts = content instanceof Response ? [await content.blob()] : content;
  // With this type, stored bytes are never shown as a page of this origin.
  const href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MILLISECONDS);
}
