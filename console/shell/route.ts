// The screen is named after the `#`, so that every screen has an address and the Worker serves one page.
import { useEffect, useState } from "preact/hooks";

export function hrefOf(...parts: readonly string[]): string {
  return `#/${parts.map((part) => encodeURIComponent(part.toWellFormed())).join("/")}`;
}

export function goTo(href: string): void {
  location.hash = href;
}

export function useRoute(): readonly string[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  try {
    return hash.slice("#/".length).split("/").map(decodeURIComponent);
  } catch {
    return [hash];
  }
}
