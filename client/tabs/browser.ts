// What sharing a replica needs of a browser. The package is checked without a browser's types.

/** A Web Worker, a worker's own global scope, or a `BroadcastChannel`. */
export interface Port<Sent, Heard> {
  postMessage(message: Sent): void;
  addEventListener(type: "message", listener: (event: { readonly data: Heard }) => void): void;
}

export interface Channel<Message> extends Port<Message, Message> {
  close(): void;
}

interface Events {
  addEventListener(type: string, listener: () => void, options: { signal: AbortSignal }): void;
}

interface Locks {
  request(name: string, options: { mode?: "shared"; signal?: AbortSignal }, hold: () => unknown): Promise<unknown>;
  query(): Promise<{ held: { name: string; mode: string }[] }>;
}

interface Browser extends Partial<Events> {
  readonly navigator: { readonly locks: Locks };
  readonly document?: Events;
  readonly crypto: { randomUUID(): string };
  readonly BroadcastChannel: new <Message>(name: string) => Channel<Message>;
}

export const browser: Browser = globalThis as unknown as Browser;

const PREFIX = "quiredb-tabs:";

/** Each tab and each owner listens on a channel that is named for its id. */
export function channelOf<Message>(id: string): Channel<Message> {
  return new browser.BroadcastChannel(PREFIX + id);
}

/**
 * Makes an id, and holds a lock of that name until `release` or the end of this page or worker. The browser frees the
 * lock even after a crash, so nobody has to guess from silence who is still there.
 */
export function beginLife(): Promise<{ id: string; release(): void }> {
  const id = browser.crypto.randomUUID();
  return new Promise((resolve, reject) => {
    const hold = (): Promise<void> => new Promise((release) => resolve({ id, release }));
    browser.navigator.locks.request(PREFIX + id, {}, hold).catch(reject);
  });
}

export function whenGone(id: string, listener: () => void, signal?: AbortSignal): void {
  browser.navigator.locks.request(PREFIX + id, { mode: "shared", signal }, () => {}).then(listener, () => {});
}

export async function livingIds(): Promise<string[]> {
  const { held } = await browser.navigator.locks.query();
  return held.flatMap(({ name }) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []));
}
