import { LEASE_MS } from "./settings.js";

/** A pause costs twice its length, since what timed out during it has to be done again. */
export const PAUSE_WEIGHT = 2;
/** A server that was busy for this long was not starved: the fault may be the library's. */
const BUSY_MS = LEASE_MS / 2;

/**
 * How much of any stretch of time each server lost:
 * - `out`: to an injected fault, from its start until the server had a success again.
 * - `paused`: to the machine, which held up the server, Redis or the proxies between them.
 *
 * A fault or a pause with no server concerns them all.
 */
export function timelineOf({ faults, pauses }) {
  const outages = faults.filter(({ effect }) => effect);
  const starved = pauses
    .filter(({ server, cpuMs }) => server === undefined || cpuMs < BUSY_MS)
    .flatMap((pause) => withoutInjected(pause, outages));

  const perServer = (intervalsOf) => {
    const measures = new Map();
    return (server, from, to) => {
      if (!measures.has(server)) measures.set(server, measure(intervalsOf(server)));
      return measures.get(server)(from, to);
    };
  };
  return {
    out: perServer((server) =>
      outages
        .filter((fault) => concerns(fault, server))
        .map(({ start, end, recoveries }) => ({ start, end: recoveries?.[server].at ?? end })),
    ),
    paused: perServer((server) => starved.filter((pause) => concerns(pause, server))),
  };
}

export const concerns = (event, server) => event.server === undefined || event.server === server;

/** An injected freeze is measured as a pause too, and must not pass for starvation. */
function withoutInjected(pause, outages) {
  const fault = outages.find(
    ({ server, start, end }) => server === pause.server && start < pause.end && pause.start < end,
  );
  if (!fault) return [pause];
  const rest = [
    { ...pause, end: fault.start },
    { ...pause, start: fault.end },
  ];
  return rest.flatMap((part) => (part.start < part.end ? withoutInjected(part, outages) : []));
}

/** A function that tells how much of a stretch the intervals cover. They may overlap. */
function measure(intervals) {
  const parts = [];
  let [total, reached] = [0, -Infinity];
  for (const { start, end } of intervals.toSorted((a, b) => a.start - b.start)) {
    if (end <= reached) continue;
    const from = Math.max(start, reached);
    parts.push({ from, end, before: total });
    [total, reached] = [total + end - from, end];
  }
  const upTo = (time) => {
    let [low, high] = [0, parts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (parts[middle].from < time) low = middle + 1;
      else high = middle;
    }
    const part = parts[low - 1];
    return part ? part.before + (Math.min(time, part.end) - part.from) : 0;
  };
  return (from, to) => upTo(to) - upTo(from);
}
