// Each success makes a record, and each duplicate a copy of its result. Made in one turn of the event
// loop, hundreds of large ones would stall the process and fill its heap. So they take turns.
import { LONGEST_SMALL_RECORD } from "../stores/lock-store.js";
import { detached, nextTurn } from "../support/clock.js";

const LENGTH_PER_TURN = 256 * 1024;

type Waiter = { length: number; start: () => void };

/** By lock key. The keys are served in rotation, so one call's duplicates cannot hold up another's. */
const queues = new Map<string, Waiter[]>();
let lengthInThisTurn = 0;

/** Resolves when a record of this length may be read or made. Undefined for a small one. */
export function turnFor(key: string, length: number): Promise<void> | undefined {
  if (length <= LONGEST_SMALL_RECORD) return undefined;
  return new Promise((start) => {
    if (!queues.has(key)) queues.set(key, []);
    queues.get(key)!.push({ length, start });
    fillTurn();
  });
}

function fillTurn(): void {
  for (const [key, queue] of queues) {
    if (lengthInThisTurn >= LENGTH_PER_TURN) return;
    if (lengthInThisTurn === 0) detached(() => nextTurn(beginTurn));
    const { length, start } = queue.shift()!;
    lengthInThisTurn += length;
    start();
    queues.delete(key);
    if (queue.length > 0) queues.set(key, queue);
  }
}

function beginTurn(): void {
  lengthInThisTurn = 0;
  fillTurn();
}
