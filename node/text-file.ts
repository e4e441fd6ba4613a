import { readFileSync } from "node:fs";

/** A guessed encoding would store wrong text for good, so only UTF-8 and marked UTF-16 are read. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  const mark = bytes.subarray(0, 2).toString("hex");
  try {
    const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // The error below names the file.
  }
  throw new Error(`${path} is not text in UTF-8. Save it in that encoding.`);
}

export function readJson(path: string): unknown {
  const text = readText(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser quotes the text around the fault, line ends included.
    throw new Error(`${path} is not JSON: ${(error as Error).message.replace(/\s+/g, " ")}`);
  }
}
