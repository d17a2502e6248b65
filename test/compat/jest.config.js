import base from "../jest.config.js";

export default {
  ...base,
  rootDir: "../..",
  roots: ["<rootDir>/test/compat"],
  modulePathIgnorePatterns: [],
  maxWorkers: 2,
};
