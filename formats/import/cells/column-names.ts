// What a column's name says. A name only ever decides between readings that the cells themselves leave open.

/** A `measure` holds amounts, a `label` holds codes that merely look like numbers, and a `list` holds several in a cell. */
export type Meaning = "measure" | "label" | "list";

export function wordSet(words: string): ReadonlySet<string> {
  return new Set(words.split(/\s+/));
}

const MEANINGS: readonly (readonly [Meaning, ReadonlySet<string>])[] = [
  [
    "measure",
    wordSet(`price amount amt cost total subtotal sum balance debit credit fee tax vat discount salary wage income revenue
      sales profit budget payment paid net gross rate ratio percent percentage pct weight height width length depth
      distance area volume temperature temp speed duration hours quantity qty count population people inhabitants age
      score rating average avg mean lat latitude lon lng longitude eur usd gbp chf kg km cm mm
      preis betrag summe saldo umsatz kosten menge anzahl gewicht einwohner prix montant solde poids quantité precio
      importe cantidad peso prezzo importo preço valor prijs bedrag pris belopp beløb cena kwota цена сумма`),
  ],
  [
    "label",
    wordSet(`id key code zip zipcode postcode postal plz cep phone telephone tel telefon mobile fax account iban isbn ean
      upc gtin barcode sku ssn vin pin serial ref reference ticket version ver release build firmware section subsection
      chapter clause paragraph article outline wbs icd ip address house room seat flat apt kapitel abschnitt nummer`),
  ],
  [
    "list",
    wordSet("ids keys codes tags list groups roles categories members refs pages sizes options choices indexes"),
  ],
];

/** These make a label of the word before them, as in `order no`. Alone they say nothing. */
const NUMBER_WORDS = wordSet("no nr num number");
/** The words after these qualify the name, as in `cost per account`. */
const QUALIFIERS = wordSet("per by of for");
/** German joins its words. */
const JOINED_WORD = /(?:preis|betrag|summe|saldo|kosten|menge|gewicht|nummer)$/;

/** Words that head columns, and that are seldom a cell's whole text. */
const HEADINGS = wordSet(`name firstname lastname surname username title description email url city town country state
  region street date time timestamp year month day type kind category status value label note notes comment product item
  first last customer company department gender colour color tag number datum jahr ort stadt land nom ville pays
  nombre ciudad país fecha nome naam`);

export function wordsOf(name: string): string[] {
  const spaced = name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2");
  return (
    spaced
      .normalize("NFC")
      .toLowerCase()
      .match(/\p{L}+/gu) ?? []
  );
}

/** The last word that means something decides: `price_id` is a label, and `account balance` a measure. */
export function meaningOf(name: string): Meaning | undefined {
  const all = wordsOf(name);
  const end = all.findIndex((word, at) => at > 0 && QUALIFIERS.has(word));
  const words = end < 0 ? all : all.slice(0, end);
  for (const word of words.toReversed()) {
    const stem = JOINED_WORD.exec(word)?.[0] ?? word;
    const meaning = MEANINGS.find(([, known]) => known.has(stem))?.[0];
    if (meaning) return meaning;
    if (NUMBER_WORDS.has(word) && word !== words[0]) return "label";
  }
  return undefined;
}

/** Whether a cell reads like the name of a column, as `city`, `First name` and `order_id` do. */
export function isHeading(cell: string): boolean {
  const words = wordsOf(cell);
  const last = words.at(-1) ?? "";
  if (words.length > 2 || /\d|[:@/]/.test(cell) || /^(?:list|sales)$/.test(last)) return false;
  return HEADINGS.has(last) || MEANINGS.some(([, known]) => known.has(last)) || /^\p{Ll}+(?:_\p{Ll}+)+$/u.test(cell);
}
