import { now } from "./settings.js";

const FEWEST_CLIENTS = 2;
const MS_PER_NEW_CLIENT = 100;

/**
 * How many clients may work. Clients that time out and retry would bury a starved machine for good,
 * so each pause halves their number, and calm lets it grow again.
 */
export function createThrottle(mostClients) {
  let [count, since] = [FEWEST_CLIENTS, now()];
  const countAt = (time) => Math.min(mostClients, count + (time - since) / MS_PER_NEW_CLIENT);
  return {
    admits: (client) => client < countAt(now()),
    onPause({ start, end }) {
      [count, since] = [Math.max(FEWEST_CLIENTS, countAt(start) / 2), end];
    },
  };
}
