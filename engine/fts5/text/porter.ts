// Martin Porter's algorithm for English suffixes (1980), with his later rules for "bli" and "logi". It works on bytes,
// and takes any byte that is not an ASCII vowel for a consonant.
const SHORTEST = 3;
const LONGEST = 64;
const [E, I, S, T, Y] = [..."eisty"].map((letter: string): number => letter.charCodeAt(0));

/** For each last byte, the suffixes that end in it and their replacements. The first suffix that fits decides. */
type Rules = readonly (readonly (readonly [suffix: string, replacement: string])[] | undefined)[];

const DOUBLE_SUFFIXES = rules(
  "ational:ate tional:tion enci:ence anci:ance izer:ize logi:log bli:ble alli:al entli:ent eli:e ousli:ous " +
    "ization:ize ation:ate ator:ate alism:al iveness:ive fulness:ful ousness:ous aliti:al iviti:ive biliti:ble",
);
const DERIVED_SUFFIXES = rules("icate:ic ative: alize:al iciti:ic ical:ic ful: ness:");
const LAST_SUFFIXES = rules(
  "al: ance: ence: er: ic: able: ible: ant: ement: ment: ent: ou: ism: ate: iti: ous: ive: ize:",
);

function rules(list: string): Rules {
  const byLastByte: [string, string][][] = new Array(256).fill(undefined);
  for (const rule of list.split(" ")) {
    const [suffix, replacement] = rule.split(":");
    const last = suffix.charCodeAt(suffix.length - 1);
    byLastByte[last] = [...(byLastByte[last] ?? []), [suffix, replacement]];
  }
  return byLastByte;
}

function isAmong(byte: number, letters: string): boolean {
  return letters.includes(String.fromCharCode(byte));
}

/** A suffix counts only with something before it. */
function endsWith(word: Uint8Array, length: number, suffix: string): boolean {
  const start = length - suffix.length;
  if (start <= 0) return false;
  for (let index = suffix.length - 1; index >= 0; index--) {
    if (word[start + index] !== suffix.charCodeAt(index)) return false;
  }
  return true;
}

function isVowel(byte: number, afterConsonant: boolean): boolean {
  return byte === 0x61 || byte === E || byte === I || byte === 0x6f || byte === 0x75 || (afterConsonant && byte === Y);
}

/** How many times a consonant follows a vowel. */
function measure(word: Uint8Array, length: number): number {
  let count = 0;
  let afterConsonant = false;
  for (let at = 0; at < length; at++) {
    const consonant: boolean = !isVowel(word[at], afterConsonant);
    if (consonant && !afterConsonant && at > 0) count++;
    afterConsonant = consonant;
  }
  return count;
}

function hasVowel(word: Uint8Array, length: number): boolean {
  for (let at = 0; at < length; at++) if (isVowel(word[at], at > 0)) return true;
  return false;
}

/** Whether it ends in a consonant, a vowel and a consonant other than w, x or y, as "hop" does. */
function endsShort(word: Uint8Array, length: number): boolean {
  if (isAmong(word[length - 1], "wxy")) return false;
  let consonants = 0;
  for (let at = 0; at < length; at++) {
    consonants = ((consonants << 1) & 7) | (isVowel(word[at], (consonants & 1) === 1) ? 0 : 1);
  }
  return consonants === 0b101;
}

function replaceSuffix(word: Uint8Array, length: number, table: Rules, leastMeasure: number): number {
  for (const [suffix, replacement] of table[word[length - 1]] ?? []) {
    if (!endsWith(word, length, suffix)) continue;
    const start = length - suffix.length;
    if (measure(word, start) < leastMeasure) break;
    for (let index = 0; index < replacement.length; index++) word[start + index] = replacement.charCodeAt(index);
    return start + replacement.length;
  }
  return length;
}

function dropPlural(word: Uint8Array, length: number): number {
  if (endsWith(word, length, "sses") || endsWith(word, length, "ies")) return length - 2;
  return word[length - 1] === S && word[length - 2] !== S ? length - 1 : length;
}

function dropParticiple(word: Uint8Array, length: number): number {
  if (endsWith(word, length, "eed")) return measure(word, length - 3) > 0 ? length - 1 : length;
  const rest = length - (endsWith(word, length, "ed") ? 2 : endsWith(word, length, "ing") ? 3 : 0);
  if (rest === length || !hasVowel(word, rest)) return length;
  if (!endsWith(word, rest, "at") && !endsWith(word, rest, "bl") && !endsWith(word, rest, "iz")) {
    const last = word[rest - 1];
    if (rest > 1 && last === word[rest - 2] && !isAmong(last, "aeioulsz")) return rest - 1;
    if (measure(word, rest) !== 1 || !endsShort(word, rest)) return rest;
  }
  word[rest] = E;
  return rest + 1;
}

function dropLastSuffix(word: Uint8Array, length: number): number {
  if (!endsWith(word, length, "ion")) return replaceSuffix(word, length, LAST_SUFFIXES, 2);
  const rest = length - 3;
  return (word[rest - 1] === S || word[rest - 1] === T) && measure(word, rest) > 1 ? rest : length;
}

function tidyEnd(word: Uint8Array, length: number): number {
  let rest = length;
  if (word[rest - 1] === E) {
    const count = measure(word, rest - 1);
    if (count > 1 || (count === 1 && !endsShort(word, rest - 1))) rest--;
  }
  return endsWith(word, rest, "ll") && measure(word, rest - 1) > 1 ? rest - 1 : rest;
}

/** Stems a word in place, and returns its new length, which is never greater. */
export function stem(word: Uint8Array, length: number): number {
  if (length < SHORTEST || length > LONGEST) return length;
  let rest = dropParticiple(word, dropPlural(word, length));
  if (word[rest - 1] === Y && hasVowel(word, rest - 1)) word[rest - 1] = I;
  rest = replaceSuffix(word, rest, DOUBLE_SUFFIXES, 1);
  rest = replaceSuffix(word, rest, DERIVED_SUFFIXES, 1);
  return tidyEnd(word, dropLastSuffix(word, rest));
}
