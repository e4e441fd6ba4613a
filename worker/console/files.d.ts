// scripts/bundle-console.ts writes files.js from console/.

/** Changes whenever one of the files does. */
export const VERSION: string;

/** The text of each file, by its name. A font is in base64. */
export function consoleFiles(): Readonly<Record<string, string>>;
