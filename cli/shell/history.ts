import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const HISTORY_SIZE = 2000;
/** SQL that was typed may hold secrets. */
const OWNER_ONLY = { mode: 0o600 };

function historyPath(): string {
  return process.env.QUIRE_HISTORY ?? join(homedir(), ".quire_history");
}

/** The newest line comes first. */
export function loadHistory(): string[] {
  try {
    const lines = readFileSync(historyPath(), "utf8").split("\n").filter(Boolean);
    const kept = lines.slice(-HISTORY_SIZE);
    if (lines.length > 2 * HISTORY_SIZE) writeFileSync(historyPath(), `${kept.join("\n")}\n`);
    return kept.reverse();
  } catch {
    return [];
  }
}

/** Each line is added at once, so that shells which run side by side, or are killed, lose none. */
export function remember(line: string): void {
  try {
    if (line.trim() !== "") appendFileSync(historyPath(), `${line}\n`, OWNER_ONLY);
  } catch {
    // The prompt works without a history file.
  }
}
