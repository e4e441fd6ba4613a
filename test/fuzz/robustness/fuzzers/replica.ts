// Mutated answers to pushes and pulls, given to a replica. A sync succeeds or fails cleanly, and the file stays sound.
import { jsonText, mutateJson } from "../mutate.ts";
import { cleanError, Fault, type Fuzzer } from "../probe.ts";
import { openReplica, ROUNDS, recordedMessages } from "../sync-recording.ts";

/** The last answer for a route is given again and again, so that an answer which makes no progress shows as a loop. */
const MOST_REQUESTS = 100;

export const fuzzer: Fuzzer<{ readonly at: number; readonly answer: unknown }> = {
  async generate(random, probe) {
    const messages = await recordedMessages(probe);
    const at = random.int(0, messages.length - 1);
    let { answer } = messages[at];
    do answer = mutateJson(random, answer);
    while (random.chance(0.3));
    return { at, answer };
  },
  async run({ at, answer }, probe) {
    const messages = (await recordedMessages(probe)).map((each, place) => (place === at ? { ...each, answer } : each));
    let requests = 0;
    const replica = await openReplica(probe, async (url) => {
      probe.begin(url);
      const isNext = ({ path }: { path: string }) => url.endsWith(path);
      const message = messages.slice(requests++).find(isNext) ?? messages.findLast(isNext);
      return requests > MOST_REQUESTS ? Response.error() : new Response(jsonText(message?.answer));
    });
    let refusal: Error | undefined;
    for (const { local } of ROUNDS) {
      try {
        replica.db.exec(local);
        await replica.sync();
      } catch (error) {
        const clean = cleanError(error);
        refusal ??= clean;
      }
      if (replica.db.inTransaction) replica.db.exec("ROLLBACK");
      if (requests > MOST_REQUESTS) throw new Fault("a sync never ends");
    }
    probe.count(refusal?.message);
    replica.refusals();
    const verdict = `${replica.db.pragma("integrity_check", { simple: true })}`;
    if (verdict !== "ok") throw new Fault("the replica is damaged", verdict);
    await replica.close();
  },
};
