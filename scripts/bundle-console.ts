// Builds console/ into worker/console/files.js, a module of strings, so that every bundle of the Worker holds the
// console and needs no asset binding. The build runs this, and so does wrangler.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build, type Metafile } from "esbuild";
import { licenceNotices } from "./licence-notices.ts";

export const CONSOLE_MODULE: string = "worker/console/files.js";

const BANNER = "/*! The QuireDB console. The licences of the libraries in it are at /console/licenses.txt */";

export async function bundleConsole(): Promise<Metafile> {
  const { outputFiles, metafile } = await build({
    entryPoints: { app: "console/main.tsx", style: "console/styles/index.css" },
    outdir: "console",
    write: false,
    metafile: true,
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome123", "firefox128", "safari17.5"],
    loader: { ".woff2": "file" },
    legalComments: "eof",
    banner: { js: BANNER },
    logLevel: "warning",
  });
  const files: Record<string, string> = {
    "icon.svg": readFileSync("console/icon.svg", "utf8"),
    "licenses.txt": licenceNotices(metafile),
  };
  for (const { path, contents } of outputFiles) {
    files[basename(path)] = Buffer.from(contents).toString(path.endsWith(".woff2") ? "base64" : "utf8");
  }
  const page = readFileSync("console/index.html", "utf8");
  const digest = createHash("sha256").update(JSON.stringify([page, files]));
  const version = digest.digest("hex").slice(0, 16);
  files["index.html"] = page.replaceAll("?v=VERSION", `?v=${version}`);
  // Inside a function, the strings are not made until the console is asked for.
  const module = `export const VERSION = "${version}";\nexport const consoleFiles = () => (${asciiJson(files)});\n`;
  // An unchanged file must not wake a watcher, and a bundler that runs meanwhile must not read half of a new one.
  if (existsSync(CONSOLE_MODULE) && readFileSync(CONSOLE_MODULE, "utf8") === module) return metafile;
  const unfinished = `${CONSOLE_MODULE}.${process.pid}`;
  writeFileSync(unfinished, module);
  renameSync(unfinished, CONSOLE_MODULE);
  return metafile;
}

/** One character beyond Latin-1 would double the memory that the Worker's whole source takes. */
function asciiJson(value: object): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(/[^ -~]/g, escaped);
}

if (import.meta.main) await bundleConsole();
