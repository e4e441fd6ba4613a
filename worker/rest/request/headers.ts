// The request headers that PostgREST reads: Prefer, Accept, Range and the profile.
import { HttpError } from "../../http/errors.ts";
import type { Query } from "./query.ts";

const CHOICES = {
  return: ["minimal", "headers-only", "representation"],
  count: ["exact", "planned", "estimated"],
  resolution: ["merge-duplicates", "ignore-duplicates"],
  missing: ["default", "null"],
  handling: ["strict", "lenient"],
  tx: ["commit", "rollback"],
  values: ["exact", "escaped"],
} as const;

export type Preferences = { readonly [Name in keyof typeof CHOICES]?: (typeof CHOICES)[Name][number] } & {
  readonly "max-affected"?: string;
};

export interface Media {
  readonly kind: "array" | "object" | "csv" | "plan";
  readonly contentType: string;
  readonly stripsNulls: boolean;
}

const JSON_ARRAY: Media = { kind: "array", contentType: "application/json; charset=utf-8", stripsNulls: false };
const MEDIA: ReadonlyMap<string, readonly [kind: Media["kind"], answeredAs: string]> = new Map([
  ["*/*", ["array", "application/json"]],
  ["application/*", ["array", "application/json"]],
  ["application/json", ["array", "application/json"]],
  ["application/vnd.pgrst.array", ["array", "application/vnd.pgrst.array+json"]],
  ["application/vnd.pgrst.array+json", ["array", "application/vnd.pgrst.array+json"]],
  ["application/vnd.pgrst.object", ["object", "application/vnd.pgrst.object+json"]],
  ["application/vnd.pgrst.object+json", ["object", "application/vnd.pgrst.object+json"]],
  ["text/*", ["csv", "text/csv"]],
  ["text/csv", ["csv", "text/csv"]],
  ["application/vnd.pgrst.plan", ["plan", "application/vnd.pgrst.plan+text"]],
  ["application/vnd.pgrst.plan+text", ["plan", "application/vnd.pgrst.plan+text"]],
  ["application/vnd.pgrst.plan+json", ["plan", "application/vnd.pgrst.plan+json"]],
]);
const NO_PREFERENCES: Preferences = {};
const RANGE = /^(?:items=)?(\d{1,15})-(\d{0,15})$/;

/** The first of two preferences with one name wins, and an unknown one is ignored unless handling is strict. */
export function parsePreferences(header: string | null): Preferences {
  if (header === null) return NO_PREFERENCES;
  const preferences: Record<string, string> = {};
  const unknown: string[] = [];
  for (const item of header.split(",")) {
    const [name, value = ""] = item.split("=", 2).map((part) => part.trim().toLowerCase());
    const choices: readonly string[] = Object.hasOwn(CHOICES, name) ? CHOICES[name as keyof typeof CHOICES] : [];
    if (name === "max-affected" ? /^\d+$/.test(value) : choices.includes(value)) preferences[name] ??= value;
    else if (name !== "") unknown.push(item.trim());
  }
  if (preferences.handling === "strict" && unknown.length > 0) {
    throw new HttpError(400, "PGRST122", "The Prefer header has handling=strict and a preference that is unknown.", {
      details: `Unknown: ${unknown.join(", ")}.`,
    });
  }
  return preferences;
}

/** Adds `Preference-Applied` for those of `names` that the caller sent. */
export function noteApplied(
  headers: Record<string, string>,
  preferences: Preferences,
  names: readonly (keyof Preferences)[],
): void {
  if (preferences === NO_PREFERENCES) return;
  const applied = names.filter((name) => preferences[name] !== undefined);
  if (applied.length > 0)
    headers["preference-applied"] = applied.map((name) => `${name}=${preferences[name]}`).join(", ");
}

export function parseAccept(header: string | null): Media {
  if (!header || header === "*/*" || header === "application/json") return JSON_ARRAY;
  let best: Media | undefined;
  let bestRank = 0;
  for (const item of header.toLowerCase().split(",")) {
    const [type, ...parameters] = item.split(";").map((part) => part.trim());
    const quality = Number(parameters.find((parameter) => parameter.startsWith("q="))?.slice(2) ?? 1);
    // Qualities have three decimals, so this only decides between equals, in favour of a type that is named.
    const rank = type.endsWith("*") ? quality - 1e-4 : quality;
    const known = MEDIA.get(type);
    if (!known || !(rank > bestRank)) continue;
    const [kind, answeredAs] = known;
    const stripsNulls = type.includes("pgrst") && parameters.includes("nulls=stripped");
    best = { kind, contentType: `${answeredAs}${stripsNulls ? ";nulls=stripped" : ""}; charset=utf-8`, stripsNulls };
    bestRank = rank;
  }
  if (best) return best;
  throw notAcceptable(`None of these media types is available: ${header}.`);
}

export function notAcceptable(message: string): HttpError {
  const hint = "Accept application/json, application/vnd.pgrst.object+json or text/csv.";
  return new HttpError(406, "PGRST107", message, { hint });
}

/** Narrows a query to the rows that are also in the Range header. One in another unit is ignored, as HTTP says. */
export function applyRange(query: Query, header: string | null): void {
  const range = header === null ? null : RANGE.exec(header);
  if (!range) return;
  const first = Math.max(Number(range[1]), query.offset);
  const end = Math.min(range[2] === "" ? Infinity : Number(range[2]) + 1, query.offset + (query.limit ?? Infinity));
  if (query.limit === 0) return;
  if (end <= first)
    throw new HttpError(416, "PGRST103", `The range ${header} holds no rows: it ends before it starts.`);
  query.offset = first;
  query.limit = end === Infinity ? undefined : end - first;
}

/** A database has one schema, which answers to Postgres's usual name and to SQLite's. */
export function requireOwnSchema(profile: string | null): void {
  if (profile === null || profile === "public" || profile === "main") return;
  throw new HttpError(406, "PGRST106", `There is no schema named "${profile}".`, { hint: 'Use "public", or none.' });
}
