// What the page and the Web Worker that holds the replica say to each other.

export interface Note {
  readonly id: string;
  readonly title: string;
}

export type Command =
  | { readonly kind: "open"; readonly url: string; readonly token: string }
  | { readonly kind: "add"; readonly title: string }
  | { readonly kind: "rename"; readonly id: string; readonly title: string }
  | { readonly kind: "remove"; readonly id: string };

export type Update =
  | { readonly kind: "notes"; readonly notes: readonly Note[] }
  | { readonly kind: "status" | "alert"; readonly text: string };
