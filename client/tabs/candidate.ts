import { misuse } from "../../engine/errors.ts";
import type { ClientOptions } from "../transport.ts";
import { browser, type Port } from "./browser.ts";
import type { FromWorker, Outcome, Settings, ToWorker } from "./messages.ts";
import { receiveError, sendError } from "./sent-error.ts";

/** A browser's `Worker`. */
export interface WebWorker {
  postMessage(message: unknown): void;
  addEventListener(type: "error", listener: (event: object) => void): void;
  terminate(): void;
}

export interface CandidateHost {
  readonly settings: Settings;
  readonly token: ClientOptions["token"];
  newWorker(): WebWorker;
  onFailure(error: Error): void;
}

/** Keeps this tab's Web Worker in the queue for the replica's file, until the signal is aborted. */
export function standForOwner(host: CandidateHost, signal: AbortSignal): void {
  let worker: WebWorker | undefined = startWorker(host);
  const stop = (): void => {
    worker?.terminate();
    worker = undefined;
  };
  const start = (): void => {
    worker ??= startWorker(host);
  };
  signal.addEventListener("abort", stop);
  // A frozen owner would keep the file and answer nobody, so a tab steps down before the browser puts it to sleep.
  browser.document?.addEventListener("freeze", stop, { signal });
  browser.document?.addEventListener("resume", start, { signal });
  browser.addEventListener?.("pagehide", stop, { signal });
  browser.addEventListener?.("pageshow", start, { signal });
}

function startWorker({ settings, token, newWorker, onFailure }: CandidateHost): WebWorker {
  const worker = newWorker();
  const port = worker as unknown as Port<ToWorker, FromWorker>;
  port.addEventListener("message", async ({ data }) => {
    if (data.kind === "failed") onFailure(receiveError(data.error));
    if (data.kind === "token") port.postMessage({ kind: "token", id: data.id, outcome: await askFor(token) });
  });
  // An error with no message means that the script did not load. `serveReplica` leaves none of its own uncaught.
  worker.addEventListener("error", (event) => {
    const cause = "message" in event ? event.message : "its script did not load";
    onFailure(misuse(`the replica's Web Worker failed: ${cause}`));
  });
  port.postMessage({ kind: "start", settings });
  return worker;
}

export async function askFor(token: ClientOptions["token"]): Promise<Outcome> {
  try {
    return { value: typeof token === "function" ? await token() : token };
  } catch (error) {
    return { error: sendError(error) };
  }
}
