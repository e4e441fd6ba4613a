const SURROGATES = /[\ud800-\udbff][\udc00-\udfff]|[\ud800-\udfff]/g;

/** The text with U+FFFD for each lone surrogate, as `toWellFormed` gives it. React Native's Hermes lacks that method. */
export function wellFormed(text: string): string {
  return text.replace(SURROGATES, (found) => (found.length === 2 ? found : "\ufffd"));
}
