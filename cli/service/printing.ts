export function printJson(answer: unknown): void {
  console.log(JSON.stringify(answer, undefined, 2));
}

/** A failure's message, with the server's advice if it gave any. */
export function failureText(error: unknown): string {
  if (!(error instanceof Error)) return `${error}`;
  const { hint } = error as { hint?: unknown };
  return typeof hint === "string" ? `${error.message} ${hint}` : error.message;
}
