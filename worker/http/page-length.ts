import { badRequest } from "./errors.ts";

const DEFAULT_PAGE_LENGTH = 100;
const MAX_PAGE_LENGTH = 1000;

/** The number of entries that a listing's `limit` asks for. */
export function pageLength(limit: string = `${DEFAULT_PAGE_LENGTH}`): number {
  if (/^[1-9]\d*$/.test(limit) && Number(limit) <= MAX_PAGE_LENGTH) return Number(limit);
  throw badRequest(`"limit" must be a whole number from 1 to ${MAX_PAGE_LENGTH}, not "${limit}".`);
}
