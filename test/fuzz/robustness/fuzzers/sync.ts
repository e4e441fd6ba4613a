// Mutated pushes and pulls, sent to the server.
import { freshDatabase, parseAnswer, requireSoundDatabase, send } from "../http.ts";
import { jsonText, mutateJson } from "../mutate.ts";
import { type Fuzzer, requireCleanMessage } from "../probe.ts";
import { recordedMessages, SYNCED_SCHEMA } from "../sync-recording.ts";

export const fuzzer: Fuzzer<{ readonly path: string; readonly json: unknown; readonly device: number }[]> = {
  async generate(random, probe) {
    const messages = await recordedMessages(probe);
    return Array.from({ length: 40 }, (_, at) => {
      const { path, request } = random.pick(messages);
      let json = request;
      while (random.chance(path === "/sync/push" ? (json === request ? 0.95 : 0.3) : 0.3))
        json = mutateJson(random, json);
      // A device's second push of a transaction is answered from its record, so most come from a new one.
      return { path, json, device: random.chance(0.85) ? at : 0 };
    });
  },
  async run(messages, probe) {
    await freshDatabase(probe, SYNCED_SCHEMA);
    let cursor = "";
    for (const { path, json, device } of messages) {
      const body = jsonText(json).replace("some-device", `some-device-${device}`).replace("some-cursor", cursor);
      const { text } = await send(probe, { method: "POST", path, body });
      requireCleanMessage(text);
      const answer = parseAnswer(text);
      probe.count(answer.message ?? (answer.applied === 0 ? answer.stop?.message : undefined));
      cursor = answer.cursor ?? cursor;
    }
    await requireSoundDatabase(probe);
  },
};
