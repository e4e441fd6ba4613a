import { randomBytes } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isUnused, type Manifest, manifestText, projectManifest, readManifest } from "./manifest.ts";
import { filesIn, packageTarball } from "./package-tarball.ts";

type ProjectFiles = Map<string, string | Uint8Array>;

const MANIFEST = "package.json";
const SECRETS = ".dev.vars";
const IGNORED = `node_modules/\n.wrangler/\n${SECRETS}\n`;
/** Where wrangler.toml and the README of the starter give its name. */
const STARTER_NAME = /(?<=^name = "|^# )starter/;
/** A Worker's name becomes a label of a host name. */
const MAX_NAME_LENGTH = 63;

/** Writes the starter project and gives its paths. If a file is in the way, it writes nothing. */
export function writeProject(folder: string, packageFolder: string): string[] {
  if (existsSync(folder) && !statSync(folder).isDirectory()) throw new Error(`${folder} is not a folder.`);
  const existing = readManifest(folder);
  const files = projectFiles(workerName(folder), existing, packageFolder);
  const mayExtend = existing !== undefined && isUnused(existing, folder);
  const paths = [...files.keys()].sort();
  const obstacles = new Set(paths.flatMap((path) => (path === MANIFEST && mayExtend ? [] : obstacle(folder, path))));
  if (obstacles.size > 0) {
    const names = [...obstacles].join(", ");
    throw new Error(`Nothing was written, since it would replace ${names}. Name a new folder: quire init my-app`);
  }
  for (const [path, content] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: path === SECRETS ? 0o600 : undefined });
  }
  return paths;
}

function projectFiles(name: string, existing: Manifest | undefined, packageFolder: string): ProjectFiles {
  const starter = join(packageFolder, "dist", "starter");
  const files: ProjectFiles = new Map(
    filesIn(starter).map((path) => [path, readFileSync(join(starter, path), "utf8").replace(STARTER_NAME, name)]),
  );
  files.set(".gitignore", IGNORED);
  files.set(SECRETS, `QUIRE_ADMIN_KEY=${randomBytes(24).toString("hex")}\n`);
  const own = readManifest(packageFolder) ?? {};
  const manifest = projectManifest({ name, ...existing }, own);
  // The project carries its own copy, since no registry has one and the source of this one may be gone or private.
  if (!manifest.dependencies?.quiredb && !manifest.devDependencies?.quiredb) {
    const tarball = `vendor/quiredb-${own.version}.tgz`;
    files.set(tarball, packageTarball(packageFolder, own));
    manifest.dependencies = { ...manifest.dependencies, quiredb: `file:${tarball}` };
  }
  return files.set(MANIFEST, manifestText(manifest));
}

function workerName(folder: string): string {
  const words = basename(resolve(folder))
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-");
  return words.slice(0, MAX_NAME_LENGTH).replace(/^-|-$/g, "") || "app";
}

/** What is at a path already, or else the file that stands where one of its folders must. */
function obstacle(folder: string, path: string): string[] {
  const parts = path.split("/");
  for (let count = 1; count <= parts.length; count++) {
    const start = parts.slice(0, count).join("/");
    if (!lstatSync(join(folder, start), { throwIfNoEntry: false })) return [];
    if (start === path || !statSync(join(folder, start), { throwIfNoEntry: false })?.isDirectory()) return [start];
  }
  return [];
}
