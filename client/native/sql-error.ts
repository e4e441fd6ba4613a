type ErrorCode = `SQLITE_${string}`;

/** A failure of SQL on the device, with SQLite's message and the name of its code, whichever driver reported it. */
export class SqlError extends Error {
  override readonly name: string = "SqlError";
  readonly code: ErrorCode;

  constructor(message: string, code: ErrorCode = "SQLITE_ERROR") {
    super(message);
    this.code = code;
  }
}

/** By their numbers. */
const CODES: readonly string[] = (
  "OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN PROTOCOL " +
  "EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB"
).split(" ");
const CONSTRAINTS: readonly string[] =
  " CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID PINNED DATATYPE".split(" ");

/** Node gives the extended code as `errcode`, op-sqlite as `extendedCode`, and Expo gives the plain one in its message. */
export function asSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) return error;
  const { errcode, extendedCode, message = `${error}` }: Record<string, unknown> = Object(error);
  const [, written, text = message] = /Error code (\d+): ([\s\S]*)/.exec(`${message}`) ?? [];
  const number = Number(errcode ?? extendedCode ?? written);
  const name = CODES[number & 0xff];
  const kind = CONSTRAINTS[number >> 8] || /(UNIQUE|CHECK|NOT NULL|FOREIGN KEY) constraint/.exec(`${text}`)?.[1];
  const detail = name === "CONSTRAINT" && kind ? `_${kind.replace(" ", "")}` : "";
  const code: ErrorCode = number > 0 && name ? `SQLITE_${name}${detail}` : "SQLITE_INTERNAL";
  return Object.assign(new SqlError(`${text}`, code), { cause: error });
}
