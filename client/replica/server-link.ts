// A replica's requests. Each one ends: with an answer, with an error, at its time limit, or when the replica closes.
import { PROTOCOL, type PullAnswer, type PushAnswer, UNSUPPORTED_PROTOCOL } from "../../formats/sync/messages.ts";
import { RequestError } from "../request-error.ts";
import { type ClientOptions, Transport } from "../transport.ts";

export type Route = "push" | "pull";

export interface LinkHost {
  /** Throws if a request must not go out under this token. */
  checkToken(token: string | undefined, route: Route): void;
  /** Hears after each request whether the server was reached. */
  onContact(wasReached: boolean): void;
}

const DEFAULT_TIMEOUT_MILLISECONDS = 30_000;
/** A large row on a slow network needs longer, so the limit doubles after each timeout, up to this many times. */
const MAX_DOUBLINGS = 4;
const MAX_TIMER_MILLISECONDS = 2 ** 31 - 1;

export class ServerLink {
  /** Of the database, with no slash at its end. */
  readonly url: string;
  readonly #options: ClientOptions;
  readonly #host: LinkHost;
  readonly #timeout: number;
  readonly #underWay: Set<(reason: Error) => void> = new Set();
  #doublings: number = 0;
  #closedBy: Error | undefined;

  constructor(options: ClientOptions & { readonly timeoutMilliseconds?: number | undefined }, host: LinkHost) {
    this.url = new Transport(options).url;
    this.#options = options;
    this.#host = host;
    this.#timeout = options.timeoutMilliseconds ?? DEFAULT_TIMEOUT_MILLISECONDS;
    if (!(this.#timeout > 0)) throw new TypeError("timeoutMilliseconds must be a number above zero.");
  }

  requireOpen(): void {
    if (this.#closedBy) throw this.#closedBy;
  }

  close(reason: Error): void {
    this.#closedBy ??= reason;
    for (const end of this.#underWay) end(reason);
  }

  /** The app's function for a token may hang too. */
  token(): Promise<string | undefined> {
    return this.#within(this.#timeout, () => this.#askForToken());
  }

  async post<Answer extends PushAnswer | PullAnswer>(route: Route, body: object): Promise<Answer> {
    const token = async (): Promise<string> => {
      const given = await this.#askForToken();
      this.requireOpen();
      this.#host.checkToken(given, route);
      return given ?? "";
    };
    const transport = new Transport({ ...this.#options, token });
    const json = { protocol: PROTOCOL, ...body };
    const answer = await this.#within(this.#timeout * 2 ** this.#doublings, (signal) =>
      transport.json<Answer>("POST", `/sync/${route}`, { json, repeatable: true, signal }),
    ).catch((error) => {
      if (error instanceof RequestError) this.#host.onContact(error.code !== "no_answer");
      throw error;
    });
    this.requireOpen();
    this.#doublings = 0;
    this.#host.onContact(true);
    if (answer?.protocol === PROTOCOL) return answer;
    const message = `The answer from ${this.url} is not in sync protocol ${PROTOCOL}. Check the URL, or upgrade the app.`;
    throw new RequestError({ code: UNSUPPORTED_PROTOCOL, message });
  }

  async #askForToken(): Promise<string | undefined> {
    const { token } = this.#options;
    return typeof token === "function" ? token() : token;
  }

  /** It does not wait for `work` to notice the signal, since a `fetch` of the app's may ignore it. */
  async #within<Result>(milliseconds: number, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    this.requireOpen();
    const controller = new AbortController();
    let end: (reason: Error) => void = () => undefined;
    const ended = new Promise<never>((_resolve, reject) => {
      end = (reason) => {
        reject(reason);
        controller.abort(reason);
      };
    });
    const giveUp = (): void => {
      this.#doublings = Math.min(MAX_DOUBLINGS, this.#doublings + 1);
      const message = `No answer from ${this.url}: the request timed out after ${milliseconds} ms.`;
      end(new RequestError({ code: "no_answer", message }));
    };
    const timer = setTimeout(giveUp, Math.min(milliseconds, MAX_TIMER_MILLISECONDS));
    this.#underWay.add(end);
    try {
      return await Promise.race([ended, work(controller.signal)]);
    } finally {
      clearTimeout(timer);
      this.#underWay.delete(end);
    }
  }
}
