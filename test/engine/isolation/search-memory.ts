// Runs the workload on a database, and prints whether its secret is still in any buffer or text of this process.
// With the argument `closed`, the database is closed and dropped first.
import { randomBytes } from "node:crypto";
import { Session } from "node:inspector/promises";
import { text } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { getHeapSnapshot } from "node:v8";
import { Database } from "../../../engine/index.ts";
import { run, workload } from "./workload.ts";

/** The secret itself is made only when it is needed, so that this script keeps no copy. */
const seed = randomBytes(8);
const secret = () => seed.toString("base64url").replace(/[-_]/g, "x");
const session = new Session();
session.connect();

async function isInBuffer(): Promise<boolean> {
  const { result } = await session.post("Runtime.evaluate", { expression: "ArrayBuffer.prototype" });
  const { objects } = await session.post("Runtime.queryObjects", { prototypeObjectId: result.objectId });
  const found = await session.post("Runtime.callFunctionOn", {
    objectId: objects.objectId,
    arguments: [{ value: [...secret()].map((letter) => letter.charCodeAt(0)) }],
    functionDeclaration: `function (codes) {
      const plain = String.fromCharCode(...codes);
      const hex = codes.map((code) => code.toString(16).toUpperCase()).join("");
      const holds = (bytes) => bytes.includes(plain) || bytes.includes(hex);
      return this.some((buffer) => !buffer.detached && holds(Buffer.from(buffer).latin1Slice()));
    }`,
  });
  if (found.exceptionDetails) throw new Error(found.result.description);
  await session.post("Runtime.releaseObject", { objectId: objects.objectId });
  return found.result.value;
}

async function search() {
  // JavaScript itself remembers the last text that any pattern matched.
  /./.test("x");
  await setImmediate();
  const buffer = await isInBuffer();
  /./.test("x");
  return { buffer, text: (await text(getHeapSnapshot())).includes(secret()) };
}

function open(): Database {
  const db = new Database();
  for (const sql of workload(secret())) run(db, sql);
  return db;
}

const holder: { db?: Database } = { db: open() };
if (process.argv[2] === "closed") {
  holder.db.close();
  holder.db = undefined;
}
console.log(JSON.stringify({ ...(await search()), isOpen: holder.db !== undefined }));
