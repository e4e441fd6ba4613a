import { pageStoreContract } from "../../engine/store/contract.ts";
import { created, withStorage } from "./fixture.ts";

pageStoreContract("DurablePageStore", (run) => withStorage((storage) => run(created(storage))));
