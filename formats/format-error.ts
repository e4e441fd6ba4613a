/** Input that is not in the format it claims. The message is written for whoever sent it. */
export class FormatError extends Error {
  override readonly name: string = "FormatError";
}
