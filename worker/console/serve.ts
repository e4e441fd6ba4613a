import type { Context } from "hono";
import { fromBase64 } from "../../formats/base64.ts";
import { requireConfigured } from "../access/credentials.ts";
import { HttpError } from "../http/errors.ts";
import { consoleFiles, VERSION } from "./files.js";

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  html: "text/html; charset=utf-8",
  js: "text/javascript; charset=utf-8",
  css: "text/css; charset=utf-8",
  svg: "image/svg+xml",
  woff2: "font/woff2",
  txt: "text/plain; charset=utf-8",
};

/** Nothing inline and no other host. With no Trusted Types policy allowed, no string can become HTML. */
const SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "font-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

const FOR_EVER = "public, max-age=31536000, immutable";

/** The console's page or one of its files. They hold no data, so they need no key. */
export function serveConsole<Bindings extends { readonly QUIRE_ADMIN_KEY?: string }>({
  req,
  env,
}: Context<{ Bindings: Bindings }>): Response {
  requireConfigured(env.QUIRE_ADMIN_KEY);
  const name = req.param("file") ?? "index.html";
  const files = consoleFiles();
  if (!Object.hasOwn(files, name)) throw new HttpError(404, "unknown_route", `There is no route ${req.path}.`);
  const extension = name.slice(name.lastIndexOf(".") + 1);
  const isFont = extension === "woff2";
  // The page is checked at every visit, and names each file with the version. A font has a hash in its name.
  const isVersioned = isFont || (extension !== "html" && req.query("v") === VERSION);
  const etag = `"${VERSION}"`;
  const headers = {
    etag,
    "cache-control": isVersioned ? FOR_EVER : "no-cache",
    "content-type": CONTENT_TYPES[extension],
    "content-security-policy": SECURITY_POLICY,
    "cross-origin-opener-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
  };
  if (req.header("if-none-match")?.includes(etag)) return new Response(null, { status: 304, headers });
  return new Response(isFont ? fromBase64(files[name]) : files[name], { headers });
}
