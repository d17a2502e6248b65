import base from "../jest.config.js";

export default {
  ...base,
  rootDir: "../..",
  roots: ["<rootDir>/test/postgres"],
  modulePathIgnorePatterns: [],
  maxWorkers: 2,
  // Many of these start several processes, which is slow on a busy machine.
  testTimeout: 90_000,
};
