import { DatabaseClient } from "./database-client.ts";
import type { DatabaseEntry, DatabasePage, JsonObject } from "./shapes.ts";
import { type CallOptions, type ClientOptions, type RequestOptions, segment, Transport } from "./transport.ts";

/** A whole server, whose URL is like `https://host`. Making a client sends nothing. */
export class ServiceClient {
  readonly #options: ClientOptions;
  readonly #transport: Transport;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.#transport = new Transport(options);
  }

  /** Fails unless the server answers. */
  async health(options?: CallOptions): Promise<void> {
    await this.#transport.json("GET", "/health", options);
  }

  /** A client for one database, with the same token. */
  database(name: string): DatabaseClient {
    return new DatabaseClient({ ...this.#options, url: `${this.#transport.url}/db/${segment(name)}` });
  }

  /** Every database, by name. Pages are fetched as they are needed. */
  async *databases(options?: CallOptions): AsyncGenerator<DatabaseEntry> {
    for (let after: string | null | undefined; after !== null; ) {
      const page: DatabasePage = await this.#transport.json("GET", "/db", { ...options, query: { after } });
      yield* page.databases;
      after = page.next;
    }
  }

  openApi(options?: CallOptions): Promise<JsonObject> {
    return this.#transport.json("GET", "/openapi.json", options);
  }

  /** Any route of the server. A status from 400 up is thrown. */
  request(method: string, path: `/${string}`, options?: RequestOptions): Promise<Response> {
    return this.#transport.send(method, path, options);
  }
}
