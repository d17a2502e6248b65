import { sleep } from "../support/wait.js";
import { now } from "./settings.js";

const BEAT_MS = 20;
const SHORTEST_PAUSE_MS = 60;

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Reports each time that this process, or what `ping` waits for, stood still. The processor time
 * that it used meanwhile tells a process that was kept waiting from one that was busy.
 */
export async function watchPauses(report, { ping, shouldStop } = {}) {
  while (!shouldStop?.()) {
    const [start, cpuBefore] = [now() + BEAT_MS, cpuMs()];
    await sleep(BEAT_MS);
    await ping?.();
    const end = now();
    if (end - start >= SHORTEST_PAUSE_MS) report({ start, end, cpuMs: cpuMs() - cpuBefore });
  }
}
