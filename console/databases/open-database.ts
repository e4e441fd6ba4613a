import type { DatabaseClient, DatabaseFacts, ServiceClient } from "../../client/index.ts";
import type { Schema } from "../schema/load-schema.ts";
import type { Access } from "../session/session.ts";

/** The database on the screen. */
export interface OpenDatabase {
  readonly name: string;
  readonly access: Access;
  readonly client: DatabaseClient;
  readonly service: ServiceClient;
  readonly facts: DatabaseFacts;
  readonly schema: Schema;
  /** Whether newer facts and a newer schema are on their way. */
  readonly isStale: boolean;
  /** Loads the facts and the schema again. */
  refresh(): void;
  /** The address of one of its screens. */
  href(...parts: string[]): string;
}

export interface DatabaseProps {
  readonly database: OpenDatabase;
}

export interface ScreenProps extends DatabaseProps {
  /** What follows the section in the address. */
  readonly route: readonly string[];
}
