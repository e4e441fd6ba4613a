/** The flags of one `%` directive, with its width and precision once they are known. */
export interface Style {
  /** `-` */
  readonly leftJustified: boolean;
  /** What a number that is not negative starts with: nothing, `+` or a space. */
  readonly positiveSign: string;
  /** `#` */
  readonly alternate: boolean;
  /** `!`: more digits for a real; characters in place of bytes for text. */
  readonly extended: boolean;
  /** `0` */
  readonly zeroPadded: boolean;
  /** `,` */
  readonly grouped: boolean;
  readonly width: number;
  readonly precision: number | undefined;
}

export interface Directive {
  readonly style: Style;
  readonly widthFromArgument: boolean;
  readonly precisionFromArgument: boolean;
  readonly conversion: string;
}

/** Literal text and directives, in order. */
export type Template = readonly (string | Directive)[];

// A width never starts with 0, which keeps the matching of a long run of zeros linear.
const PIECE = /([^%]+|%$)|%([-+ #!0,]*)(\*|[1-9]\d*|)(?:\.(\*|\d*))?l{0,2}([diuxXoprfeEgGcszqQwn%])/y;
const INT32_MASK = 0x7fffffff;

/** Formatting stops at the first directive that SQLite does not know. */
export function parseTemplate(format: string): Template {
  const pieces: (string | Directive)[] = [];
  PIECE.lastIndex = 0;
  for (let match = PIECE.exec(format); match !== null; match = PIECE.exec(format)) {
    const [, literal, flags, width, precision, conversion] = match;
    pieces.push(
      literal ?? {
        style: parseStyle(flags, width, precision),
        widthFromArgument: width === "*",
        precisionFromArgument: precision === "*",
        conversion,
      },
    );
  }
  return pieces;
}

function parseStyle(flags: string, width: string, precision: string | undefined): Style {
  return {
    leftJustified: flags.includes("-"),
    positiveSign: flags.replace(/[^+ ]/g, "").slice(-1),
    alternate: flags.includes("#"),
    extended: flags.includes("!"),
    zeroPadded: flags.includes("0"),
    grouped: flags.includes(","),
    width: parseCount(width),
    precision: precision === undefined ? undefined : parseCount(precision),
  };
}

/** A count wraps round at 31 bits, as in SQLite. */
function parseCount(digits: string): number {
  return digits === "*" ? 0 : [...digits].reduce((count, digit) => (count * 10 + Number(digit)) & INT32_MASK, 0);
}

export const PLAIN_STYLE: Style = parseStyle("", "", undefined);
