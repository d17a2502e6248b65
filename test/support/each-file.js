import { endOpenCalls } from "./app.js";
import { cleanUp, warnings } from "./cleanup.js";
import { watchIntervals, watchedSetInterval } from "./intervals.js";
import { closeConnections, dropLeftovers, watchForLeftovers } from "./leftovers.js";

globalThis.setInterval = watchedSetInterval;

// Node's default. Jest's is 100, and it maps each frame of each refusal back to the source.
Error.stackTraceLimit = 10;

// A socket that closes late can start a retry between two tests.
afterAll(watchIntervals());

beforeEach(() => {
  watchForLeftovers();
  warnings.length = 0;
  jest.spyOn(process, "emitWarning").mockImplementation((message) => warnings.push(message));
});

afterEach(async () => {
  jest.useRealTimers();
  await endOpenCalls();
  closeConnections();
  await cleanUp().finally(dropLeftovers);
});
