import { readdirSync, readFileSync } from "node:fs";
import { placeStatements } from "../../scripts/places/place-statements.ts";
import type { Places } from "../../scripts/places/read-places.ts";
import type { Call } from "../protocol.ts";
import { type Dataset, MAX_PARAMETERS } from "./dataset.ts";

const MIGRATIONS = new URL("../../migrations/places/", import.meta.url);

/** The real zip codes and area codes, on the schema that `npm start` serves. */
export function placesDataset(places: Places): Dataset {
  const files = readdirSync(MIGRATIONS).filter((name) => name.endsWith(".sql"));
  return {
    name: "places",
    schema: files
      .sort()
      .flatMap((name) => readFileSync(new URL(name, MIGRATIONS), "utf8").split("--> statement-breakpoint")),
    transactions: (): Call[][] => [placeStatements(places, MAX_PARAMETERS)],
  };
}
