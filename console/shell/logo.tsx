import type { VNode } from "preact";

export function Logo(): VNode {
  return <img class="logo" src={document.querySelector<HTMLLinkElement>("link[rel=icon]")?.href} alt="" />;
}
