import { expect, test } from "vitest";
import { outcome } from "./importing.ts";

/** The file's bytes in a code page of one byte a character. */
function encoded(text: string, encoding: string) {
  const page = [...new TextDecoder(encoding).decode(Uint8Array.from({ length: 256 }, (_, byte) => byte))];
  return Uint8Array.from(`name\n${text}\n`, (character) => page.indexOf(character));
}

const WESTERN = `Zoë|Müller|Straße|MÜLLER|Peña|São João|Conceição|l’été|aujourd’hui|Œuvre|sœur|Søren|Åsa|Hämäläinen|Þórður|Eyþór|Sigríður|Škoda|Miloš|Città
  perché|¿Qué?|«Bonjour»|„Zitat“|“quoted”|it’s|O’Brien|Ann’s|dell’arte|wait—what|pre–war|£5 each|€uro|25°C|m²|µg|Nº 1|1ª|Acme™|Acme®|½ cup|§ 3|a • b|so…|3×4|±2|col·lecció|DeÁngelo|Dvorák|æøå`;

test.each(WESTERN.split(/\||\n */))("%s is read as Windows-1252 with no warning", (text) => {
  expect(outcome(encoded(text, "windows-1252"))).toEqual({ cells: [text], warnings: [] });
});

test.each([
  ["macintosh", "Renée|Zürich|Köln|García|Peña|López|Málaga|Française|Crème|São Paulo|Mädchen|Straße|Café"],
  ["windows-1250", "Łódź|Gdańsk|Dvořák|Wrocław|Český|Dąbrowa"],
  ["iso-8859-2", "Košice|Śląsk|Poznań"],
  ["windows-1254", "Kırıkkale|Yılmaz Çalışkan|İstanbul|Muş"],
  ["windows-1251", "Уфа"],
])("%s is refused until the option names it", (encoding, texts) => {
  for (const text of texts.split("|")) {
    expect(() => outcome(encoded(text, encoding)), text).toThrow(/^Line 2: .*"encoding"/);
    expect(outcome(encoded(text, encoding), `encoding=${encoding}`)).toEqual({ cells: [text], warnings: [] });
  }
});

test("the refusal shows what the word is in the likely code pages", () => {
  expect(() => outcome(encoded("Renée", "macintosh"))).toThrow('macintosh gives "Renée"');
});

test("one odd word among many Western ones gets a warning", () => {
  const text = "Zoë Müller Peña João été Søren\ncafÉ";
  expect(outcome(encoded(text, "windows-1252"))).toEqual({ cells: text.split("\n"), warnings: ["encoding 3"] });
});
