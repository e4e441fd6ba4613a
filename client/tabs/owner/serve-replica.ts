import { misuse } from "../../../engine/errors.ts";
import type { Database } from "../../../engine/index.ts";
import { opfsStore } from "../../replica/engine/opfs-store.ts";
import { Replica, type ReplicaOptions } from "../../replica/engine/replica.ts";
import { RequestError } from "../../request-error.ts";
import { beginLife, livingIds, type Port } from "../browser.ts";
import type { FromWorker, Settings, ToWorker } from "../messages.ts";
import { sendError } from "../sent-error.ts";
import { Owner } from "./owner.ts";
import { TokenSource } from "./token-source.ts";
import { Writes } from "./writes.ts";

/** The options that are functions, which a page cannot send to its worker. */
export interface ServeOptions extends Pick<ReplicaOptions, "onConflict" | "fetch"> {
  /** Runs each time that a worker takes the replica over, before any tab is served. It may register SQL functions. */
  readonly setup?: ((db: Database) => void) | undefined;
}

/** Makes this Web Worker serve a `SharedReplica`. Call it as the script starts, before any `await`. */
export function serveReplica(options: ServeOptions = {}): void {
  if (!("DedicatedWorkerGlobalScope" in globalThis)) throw misuse("serveReplica works only in a dedicated Web Worker");
  const misplaced = ["counters", "subsets", "url", "token"].find((option) => option in options);
  if (misplaced) throw new TypeError(`Give ${misplaced} to SharedReplica.open, in the page.`);
  const page = globalThis as unknown as Port<FromWorker, ToWorker>;
  const tokens = new TokenSource((id) => page.postMessage({ kind: "token", id }));
  page.addEventListener("message", ({ data }) => {
    if (data.kind === "token") tokens.answer(data.id, data.outcome);
    if (data.kind !== "start") return;
    // The page ends a worker that has failed, which frees the file for the next.
    own(data.settings, tokens, options).catch((error) => page.postMessage({ kind: "failed", error: sendError(error) }));
  });
}

/** Waits for the file, and then serves every tab until this worker is ended. */
async function own(settings: Settings, tokens: TokenSource, options: ServeOptions): Promise<void> {
  const store = await opfsStore(settings.name);
  let owner: Owner | undefined;
  const replica = await Replica.open({
    ...settings,
    store,
    token: () => tokens.token(),
    fetch: options.fetch,
    onConflict: options.onConflict,
    onRefused: (refusal) => owner?.tellAll({ kind: "refused", refusal }),
    onError(error) {
      // The network's failure says nothing about a token.
      if (!(error instanceof RequestError && error.code === "no_answer")) tokens.tryNext();
      owner?.tellAll({ kind: "error", error: sendError(error) });
    },
  });
  options.setup?.(replica.db);
  const writes = new Writes(replica.db);
  // A tab that is gone before this owner is announced can repeat nothing to it, or to a later one.
  writes.forgetAllBut(await livingIds());
  owner = new Owner((await beginLife()).id, settings, replica, writes, tokens);
}
