// Some tools dump a virtual table as its CREATE VIRTUAL TABLE, followed by its shadow tables like any others. By then
// those tables exist, and hold the first rows that the module gave them.
import type { Connection } from "../../../engine/host.ts";
import { findIn, ownerOfShadow } from "../../../engine/schema.ts";
import { foldName, quoteName, type Statement } from "../../../engine/sql-text.ts";

/** Lets a script's own shadow tables take the place of those of the virtual tables that it has just created. */
export class ShadowRows {
  readonly #connection: Connection;
  /** By folded name. */
  readonly #created: Set<string> = new Set();
  readonly #emptied: Set<string> = new Set();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Hears of a statement that is about to run, and returns whether it is to be left out. */
  prepareFor(statement: Statement): boolean {
    if (statement.kind === "createVirtualTable") {
      const name = statement.name.text;
      if (findIn(this.#connection.schema(), name) === undefined) this.#created.add(foldName(name));
    }
    if (statement.kind === "createTable") return !statement.temporary && this.#isNewShadow(statement.name.text);
    const name = statement.kind === "insert" ? statement.target.name.text : undefined;
    if (name === undefined || !this.#isNewShadow(name) || this.#emptied.has(foldName(name))) return false;
    this.#emptied.add(foldName(name));
    // Any statement on the schema first stores the writes that a module still holds, so none of them can come back later.
    this.#connection.exec(`CREATE TABLE IF NOT EXISTS main.${quoteName(name)}(a); DELETE FROM main.${quoteName(name)}`);
    return false;
  }

  #isNewShadow(name: string): boolean {
    const owner = this.#created.size === 0 ? undefined : ownerOfShadow(this.#connection.schema(), name);
    return owner !== undefined && this.#created.has(foldName(owner.name));
  }
}
