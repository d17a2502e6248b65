import { compileCopy } from "./compiled.js";
import { HOW_TO_INSTALL, findRedisServer } from "./redis-binary.js";

export default function setUp() {
  // Tests talk only to servers that they start.
  delete process.env.REDIS_URL;
  if (!process.env.TEST_BUILT) process.env.TEST_COMPILED = compileCopy();
  try {
    process.env.TEST_REDIS_SERVER = findRedisServer();
  } catch (error) {
    const problem = `No redis-server was found or could be unpacked (${error.message}). ${HOW_TO_INSTALL}`;
    if (process.env.CI === "true") throw new Error(problem, { cause: error });
    process.stderr.write(`\n\n!!!!!! THE REDIS TESTS ARE SKIPPED. ${problem} !!!!!!\n\n`);
  }
}
