export interface ErrorBody {
  readonly code: string;
  readonly message: string;
  readonly details?: string | null | undefined;
  readonly hint?: string | null | undefined;
}

/** A request that the server refused, or that got no answer. */
export class RequestError extends Error {
  override readonly name: string = "RequestError";
  /** The server's code, such as `SQLITE_CONSTRAINT_UNIQUE`. `no_answer` means that a write may have been applied. */
  readonly code: string;
  /** Undefined when no HTTP status reported the failure, as for a statement inside a transaction. */
  readonly status: number | undefined;
  readonly details: string | null;
  readonly hint: string | null;
  /** Finds the request in the server's log. It is null unless an HTTP status reported the failure. */
  readonly requestId: string | null;

  constructor(
    { code, message, details, hint }: ErrorBody,
    status?: number,
    options?: ErrorOptions & { readonly requestId?: string | null },
  ) {
    super(message, options);
    this.code = code;
    this.status = status;
    this.details = details ?? null;
    this.hint = hint ?? null;
    this.requestId = options?.requestId ?? null;
  }
}

const SHOWN_CHARACTERS = 200;

/** A proxy on the way may answer with any body at all. */
export async function refusalOf(response: Response): Promise<RequestError> {
  const { status } = response;
  const text = await response.text().catch(() => "");
  const body = errorBodyIn(text);
  const message = `The server answered ${status}. ${text.slice(0, SHOWN_CHARACTERS)}`.trim();
  return new RequestError(body ?? { code: "bad_answer", message }, status, {
    requestId: response.headers.get("x-request-id"),
  });
}

export function noAnswer(origin: string, cause: unknown): RequestError {
  const reason = cause instanceof Error ? (cause.cause instanceof Error ? cause.cause : cause).message : cause;
  return new RequestError({ code: "no_answer", message: `No answer from ${origin}: ${reason}` }, undefined, {
    cause,
  });
}

function errorBodyIn(text: string): ErrorBody | undefined {
  try {
    const body = JSON.parse(text);
    return typeof body.code === "string" && typeof body.message === "string" ? body : undefined;
  } catch {
    return undefined;
  }
}
