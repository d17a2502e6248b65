export default {
  rootDir: "..",
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.js"],
  // These need more than the root install, and have npm scripts of their own.
  modulePathIgnorePatterns: ["<rootDir>/test/(hosts|browser|compat|postgres)/"],
  transform: { "\\.[jt]s$": ["@swc/jest", { jsc: { target: "es2022" } }] },
  moduleNameMapper: {
    "^graphql-debounce-directive$": process.env.TEST_BUILT
      ? "<rootDir>/dist/index.cjs"
      : "<rootDir>/src/index.ts",
    "^(\\.{1,2}/.*)\\.js$": "$1",
  },
  globalSetup: "<rootDir>/test/support/global-setup.js",
  globalTeardown: "<rootDir>/test/support/global-teardown.js",
  setupFilesAfterEnv: ["<rootDir>/test/support/each-file.js"],
  // The fault tests mostly wait, so even a small machine gains from more workers than cores.
  maxWorkers: 4,
  testTimeout: 60_000,
  // A starved worker can miss the default of 500 ms with nothing left open.
  workerGracefulExitTimeout: 1500,
};
