// What React Native adds to Hermes, and no more: there is no `URL`, `ReadableStream`, `crypto` or `TextDecoder` here.
// Hermes's command has no way to read input, but its debugger has. So each request is printed, and the test answers it
// by assigning to `reply` while the debugger has stopped the program.
const tasks = [];
const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const asBits = (numbers, width) => numbers.map((number) => number.toString(2).padStart(width, "0")).join("");

Object.assign(globalThis, {
  ask(...request) {
    print(
      `ask ${JSON.stringify(request, (_name, value) => (value instanceof Uint8Array ? { bytes: [...value] } : value))}`,
    );
    // biome-ignore lint/suspicious/noDebugger: This is where the answer comes in.
    debugger;
    const { value, error } = JSON.parse(globalThis.reply, (_name, each) =>
      each?.bytes ? new Uint8Array(each.bytes).buffer : each,
    );
    if (error) throw Object.assign(new Error(error.message), error);
    return value;
  },
  runTasks() {
    while (tasks.length > 0) tasks.shift()();
  },
  setImmediate: (task) => tasks.push(task),
  queueMicrotask: (task) => tasks.push(task),
  // No request of this test takes long enough for a timer to fire.
  setTimeout: () => 0,
  clearTimeout() {},
  async fetch(url, { method, headers, body }) {
    const { status, text } = ask("fetch", url, { method, headers: [...headers], body });
    return { status, headers: new Headers(), text: async () => text };
  },
  Headers: function Headers(entries = {}) {
    return new Map(Object.entries(entries));
  },
  AbortController: function AbortController() {
    this.signal = { aborted: false };
    this.abort = () => Object.assign(this.signal, { aborted: true });
  },
  TextEncoder: function TextEncoder() {
    this.encode = (text) => Uint8Array.from(unescape(encodeURIComponent(text)), (byte) => byte.charCodeAt(0));
  },
  btoa(text) {
    const groups =
      asBits(
        [...text].map((byte) => byte.charCodeAt(0)),
        8,
      ).match(/.{1,6}/g) ?? [];
    const letters = groups.map((bits) => LETTERS[Number.parseInt(bits.padEnd(6, "0"), 2)]).join("");
    return letters.padEnd(4 * Math.ceil(letters.length / 4), "=");
  },
  atob(text) {
    const bytes =
      asBits(
        [...text.replace(/=/g, "")].map((letter) => LETTERS.indexOf(letter)),
        6,
      ).match(/.{8}/g) ?? [];
    return String.fromCharCode(...bytes.map((bits) => Number.parseInt(bits, 2)));
  },
});
