import { execSync } from "node:child_process";
import { expect, test } from "vitest";
import { scratchFolders } from "../support/scratch-folder.ts";
import { launch } from "../support/server-process.ts";
import { needs } from "../support/tools.ts";

const newFolder = scratchFolders();
const start = (folder: string) => launch(["scripts/start.ts", "--port=0", `--data=${folder}`], { QUIRE_ADMIN_KEY: "" });

async function printedLookups(server: ReturnType<typeof launch>) {
  const { input } = await server.printed(/Ctrl-C stops/);
  const lines = input.split("\n").filter((line) => line.startsWith("curl "));
  const answers = lines.map((line) => JSON.parse(execSync(`${line} --silent --noproxy '*'`, { encoding: "utf8" })));
  return { answers, key: /Admin key: (\w+)/.exec(input)?.[1], loaded: input.includes("Loading") };
}

test(
  "the printed curl lines answer, after an interrupted load and again after a restart with the same key",
  needs("curl"),
  async () => {
    const folder = newFolder();
    const interrupted = start(folder);
    await interrupted.printed(/Loading/);
    await interrupted.killGroup();

    const server = start(folder);
    const first = await printedLookups(server);
    expect(first).toEqual({
      loaded: true,
      key: expect.stringMatching(/^[0-9a-f]{48}$/),
      answers: [
        [{ zip: "00501", city: "Holtsville", state: "NY" }],
        [{ area_code: "310" }, { area_code: "323" }],
        ["90209", "90210", "90211", "90212", "90213"].map((zip) => ({ zip })),
        ["96701", "96704", "96706", "96707", "96708"].map((zip) => ({ zip })),
        ["CA", "FL", "MI", "MO"].map((state) => ({ city: "Holt", state })).concat({ city: "Holton", state: "IN" }),
        ["CA", "IL", "NM"].map((state) => ({ city: "San Jose", state })),
        [{ city: "Albuquerque", state: "NM" }],
        Array(3).fill({
          zip: expect.stringMatching(/^10[01]/),
          city: "New York",
          state: "NY",
          km: expect.closeTo(0.2, 0),
        }),
      ],
    });
    await server.killGroup();
    expect(await printedLookups(start(folder))).toEqual({ ...first, loaded: false });
  },
);
