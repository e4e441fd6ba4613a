import type { Context } from "hono";
import { requireConfigured } from "../access/credentials.ts";
import type { Bindings } from "../bindings.ts";
import { consoleFiles, VERSION } from "./files.js";

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  html: "text/html",
  js: "text/javascript",
  css: "text/css",
  svg: "image/svg+xml",
  txt: "text/plain",
};

/** Nothing inline and no other host. With no Trusted Types policy allowed, no string can become HTML. */
const SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

const FOR_EVER = "public, max-age=31536000, immutable";

/** The console's page or one of its files. They hold no data, so they need no key. */
export function serveConsole(context: Context<{ Bindings: Bindings }>): Response | Promise<Response> {
  const { req, env } = context;
  requireConfigured(env.QUIRE_ADMIN_KEY);
  const name = req.param("file") ?? "index.html";
  const files = consoleFiles();
  if (!Object.hasOwn(files, name)) return context.notFound();
  const etag = `"${VERSION}"`;
  const headers = {
    etag,
    // The page names each file with the version, and is itself checked at every visit.
    "cache-control": name !== "index.html" && req.query("v") === VERSION ? FOR_EVER : "no-cache",
    "content-type": `${CONTENT_TYPES[name.slice(name.lastIndexOf(".") + 1)]}; charset=utf-8`,
    "content-security-policy": SECURITY_POLICY,
    "cross-origin-opener-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
  };
  if (req.header("if-none-match")?.includes(etag)) return new Response(null, { status: 304, headers });
  return new Response(files[name], { headers });
}
