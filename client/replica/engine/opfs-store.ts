import { misuse } from "../../../engine/errors.ts";
import type { PageStore } from "../../../engine/storage.ts";
import { type AccessHandle, RedoStore } from "./redo-store.ts";

export interface OpfsStore extends PageStore {
  /** Lets another tab have the file. Close the replica first. */
  close(): void;
}

/** What this needs of a browser's `navigator`. The package is checked without a browser's types. */
interface Browser {
  readonly locks?: { request(name: string, hold: () => Promise<void>): Promise<void> };
  readonly storage?: { getDirectory(): Promise<Folder> };
}

interface Folder {
  getFileHandle(name: string, options: { create: true }): Promise<{ createSyncAccessHandle?(): Promise<AccessHandle> }>;
}

const MAX_TRIES = 200;
const PAUSE_MILLISECONDS = 50;
const WRONG_PLACE = "opfsStore works only in a dedicated Web Worker, on a page from HTTPS or localhost";

/** A file in the browser's origin private file system. If another tab has it, this waits until that one is done. */
export function opfsStore(name: string): Promise<OpfsStore> {
  const { locks, storage } = (globalThis as { navigator?: Browser }).navigator ?? {};
  return new Promise((resolve, reject) => {
    if (locks === undefined || storage === undefined) throw misuse(WRONG_PLACE);
    const hold = async (): Promise<void> => {
      const folder = await storage.getDirectory();
      const handles: AccessHandle[] = [];
      try {
        for (const each of [name, `${name}-redo`]) handles.push(await openHandle(folder, each));
        const store = new RedoStore(handles[0], handles[1]);
        await new Promise<void>((close) => resolve(Object.assign(store, { close })));
      } finally {
        for (const handle of handles) handle.close();
      }
    };
    locks.request(`quiredb/${name}`, hold).catch(reject);
  });
}

async function openHandle(folder: Folder, name: string): Promise<AccessHandle> {
  const file = await folder.getFileHandle(name, { create: true });
  if (file.createSyncAccessHandle === undefined) throw misuse(WRONG_PLACE);
  // When a tab closes, the browser may pass on its lock a little before it has closed its files.
  for (let tries = 1; ; tries++) {
    try {
      return await file.createSyncAccessHandle();
    } catch (error) {
      if ((error as Error).name !== "NoModificationAllowedError" || tries === MAX_TRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
    }
  }
}
