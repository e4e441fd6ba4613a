import { join } from "node:path";
import { systemDisk } from "../../node/disk.ts";
import { FileStore } from "../../node/file-store.ts";
import { pageStoreContract } from "../engine/store/contract.ts";
import { scratchFolders } from "../support/scratch-folder.ts";

const newFolder = scratchFolders();

pageStoreContract("FileStore", (run) => {
  const store = new FileStore(join(newFolder(), "pages.db"), "create", systemDisk);
  try {
    run(store);
  } finally {
    store.shared.close();
  }
});
