import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** Another address for a test's own server, which can be unplugged. It lasts until the test ends. */
export async function cableTo(url: string) {
  const sockets = new Set<Socket>();
  let isPlugged = true;
  const server = createServer((near) => {
    if (!isPlugged) return void near.destroy();
    const far = connect(Number(new URL(url).port), "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => [near.destroy(), far.destroy()]));
    near.pipe(far).pipe(near);
  });
  const plug = (isOn: boolean) => {
    isPlugged = isOn;
    if (!isOn) for (const socket of sockets) socket.destroy();
  };
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    plug(false);
    server.close();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, plug };
}
