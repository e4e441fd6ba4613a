import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

/** A connection to the DevTools port of one workerd. */
export class Inspector {
  private readonly address: string;
  private socket: Promise<WebSocket> | undefined;
  private lastId: number = 0;
  private readonly waiting: Map<number, (reply: Reply) => void> = new Map();

  static async onFreePort(): Promise<Inspector> {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address() as AddressInfo;
    await once(probe.close(), "close");
    return new Inspector(`127.0.0.1:${port}`);
  }

  private constructor(address: string) {
    this.address = address;
  }

  /** To start workerd with. */
  get arguments(): string[] {
    return [`--inspector-addr=${this.address}`];
  }

  /** The JavaScript heap and its buffers, garbage included. */
  async usedBytes(): Promise<number> {
    const usage = await this.ask<{ usedSize: number; backingStorageSize: number }>("Runtime.getHeapUsage");
    return usage.usedSize + usage.backingStorageSize;
  }

  /** The text of a .cpuprofile file. */
  async profile(work: () => Promise<unknown>): Promise<string> {
    await this.ask("Profiler.enable");
    await this.ask("Profiler.setSamplingInterval", { interval: 200 });
    await this.ask("Profiler.start");
    await work();
    return JSON.stringify((await this.ask<{ profile: unknown }>("Profiler.stop")).profile);
  }

  async close(): Promise<void> {
    (await this.socket)?.close();
  }

  private async ask<Answer>(method: string, params: object = {}): Promise<Answer> {
    this.socket ??= this.connect();
    const socket = await this.socket;
    const id = ++this.lastId;
    const reply = await new Promise<Reply>((resolve) => {
      if (socket.readyState !== WebSocket.OPEN) return resolve(CLOSED);
      this.waiting.set(id, resolve);
      socket.send(JSON.stringify({ id, method, params }));
    });
    this.waiting.delete(id);
    if (reply.error) throw new Error(`${method} failed: ${reply.error.message}`);
    return reply.result as Answer;
  }

  private connect(): Promise<WebSocket> {
    const socket = new WebSocket(`ws://${this.address}/main`);
    socket.addEventListener("message", ({ data }) => {
      const reply: Reply = JSON.parse(data);
      this.waiting.get(reply.id)?.(reply);
    });
    socket.addEventListener("close", () => {
      for (const resolve of this.waiting.values()) resolve(CLOSED);
    });
    return new Promise((resolve, reject) => {
      socket.addEventListener("open", () => resolve(socket));
      socket.addEventListener("error", () => reject(new Error(`There is no inspector at ${this.address}.`)));
    });
  }
}

interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

const CLOSED: Reply = { id: 0, error: { message: "the inspector has closed" } };
