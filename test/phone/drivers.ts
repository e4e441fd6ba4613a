// Never run. `test/client/native/drivers.test.ts` has the compiler check it against the real packages.
import { DatabaseSync } from "node:sqlite";
import { open } from "@op-engineering/op-sqlite";
import { openDatabaseSync } from "expo-sqlite";
import { type Driver, expoDriver, nodeDriver, opDriver } from "../../client/native/index.ts";

export const drivers: Driver[] = [
  expoDriver(openDatabaseSync("app.db")),
  opDriver(open({ name: "app.db" })),
  nodeDriver(new DatabaseSync("app.db")),
  // These fail only if the packages' types were found, and are not `any`.
  // @ts-expect-error
  opDriver(openDatabaseSync("app.db")),
  // @ts-expect-error
  expoDriver(open({ name: "app.db" })),
];
