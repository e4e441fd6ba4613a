// Ends its own process when the pulse has stood still for too long, and says on stdout what was running.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { Pulse } from "../robustness/pulse.ts";

const WATCH_MILLISECONDS = 100;
const STDOUT = 1;

const pulse = new Pulse(workerData.memory);
let last = { beats: 0, seconds: 0 };

setInterval(() => {
  const { user, system } = process.cpuUsage();
  const now = { beats: pulse.beats, seconds: (user + system) / 1e6 };
  // Until the first beat, modules are loading.
  if (now.beats !== last.beats || now.beats === 0) last = now;
  if (now.seconds - last.seconds <= workerData.hangSeconds) return;
  try {
    writeSync(STDOUT, pulse.activity);
  } finally {
    process.kill(process.pid, "SIGKILL");
  }
}, WATCH_MILLISECONDS);
