import { createElement, type ReactNode, StrictMode } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { onTestFinished, vi } from "vitest";

/** Runs components under StrictMode in Node. They must render no element, since there is only this much of a DOM. */
export function newScreen() {
  const document = { nodeType: 9, addEventListener() {} };
  vi.stubGlobal("window", { document, HTMLIFrameElement: class {} });
  const root = createRoot({ ...document, nodeType: 1, tagName: "DIV", ownerDocument: document } as never);
  onTestFinished(() => root.unmount());
  return (content: ReactNode) => flushSync(() => root.render(createElement(StrictMode, null, content)));
}
