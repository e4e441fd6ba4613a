const SURROGATES = /[\ud800-\udbff][\udc00-\udfff]|[\ud800-\udfff]/g;

/** The text with U+FFFD for each lone surrogate. React Native's Hermes lacks `toWellFormed`. */
export function wellFormed(text: string): string {
  return text.toWellFormed?.() ?? text.replace(SURROGATES, (found) => (found.length === 2 ? found : "\ufffd"));
}
