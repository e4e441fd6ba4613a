// npm run fixture            writes format-N.tar.gz and replica-format-N.tar.gz with this checkout, unless released
// npm run fixture -- FOLDER  writes release-VERSION*.tar.gz with the built checkout of a release in FOLDER
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { FORMAT as REPLICA_FORMAT } from "../../../../client/replica/ledger.ts";
import { FORMAT_VERSION } from "../../../../worker/storage/layout.ts";
import { digestOf, FIXTURES } from "../contents.ts";
import { RELEASED } from "../released.ts";
import { type Checkout, loadCheckout } from "./checkout.ts";
import { writeMessages } from "./messages.ts";
import { writeReplicas } from "./replicas.ts";
import { writeStuck } from "./stuck.ts";
import { writeTenants } from "./tenants.ts";

/** Fills a folder, and returns the paths in it that make up the fixture. */
type Writer = (checkout: Checkout, folder: string) => Promise<string[]>;

function writersOfRelease(root: string): [name: string, Writer][] {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const writers: [string, Writer][] = [
    [`release-${version}.tar.gz`, writeTenants],
    [`release-${version}-sync.tar.gz`, writeMessages],
  ];
  return version === "0.1.0" ? [...writers, [`release-${version}-stuck.tar.gz`, writeStuck]] : writers;
}

const OF_FORMATS: [name: string, Writer][] = [
  [`format-${FORMAT_VERSION}.tar.gz`, writeTenants],
  [`replica-format-${REPLICA_FORMAT}.tar.gz`, writeReplicas],
];

const release = process.argv[2] && resolve(process.argv[2]);
const writers = release ? writersOfRelease(release) : OF_FORMATS.filter(([name]) => !(name in RELEASED));
for (const [name] of writers) {
  if (name in RELEASED || (release && existsSync(join(FIXTURES, name)))) {
    console.error(`${name} belongs to a release, so it is never written again.`);
    process.exit(1);
  }
}

if (!release) execFileSync(process.execPath, ["scripts/build.ts"], { stdio: "inherit" });
const checkout = await loadCheckout(release || process.cwd());
const archives = new Map<string, Buffer>();
for (const [name, write] of writers) {
  const folder = mkdtempSync(join(tmpdir(), "quiredb-fixture-"));
  try {
    const members = await write(checkout, folder);
    archives.set(join(FIXTURES, name), execFileSync("tar", ["-czf", "-", "--numeric-owner", "-C", folder, ...members]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
for (const [path, bytes] of archives) {
  writeFileSync(path, bytes);
  console.log(`Wrote ${basename(path)}: ${bytes.length} bytes, SHA-256 ${digestOf(bytes)}`);
}
