import { processWide } from "../../src/support/process-wide.js";
import { endOpenCalls } from "./app.js";
import { cleanUp, warnings } from "./cleanup.js";

beforeEach(() => {
  warnings.length = 0;
  jest.spyOn(process, "emitWarning").mockImplementation((message) => warnings.push(message));
});

afterEach(async () => {
  jest.useRealTimers();
  await endOpenCalls();
  const connections = processWide("connections", () => new Map());
  for (const connection of connections.values()) connection.close();
  connections.clear();
  await cleanUp();
});
