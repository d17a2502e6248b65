import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";
import { noCycle } from "./.ci/no-cycle.js";

// Each folder of src may import only those after it.
const LAYERS = [
  "directive",
  "commit",
  "guard",
  "records",
  "identity",
  "locks",
  "stores",
  "warnings",
  "model",
  "support",
];
const oneWayImports = LAYERS.map((folder, index) => {
  const regex = `^(\\.\\./)+(${["index\\.js", ...LAYERS.slice(0, index)].join("|")})`;
  const message = `Imports point one way: ${LAYERS.join(" > ")}.`;
  return {
    files: [`src/${folder}/**`],
    rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
  };
});

export default defineConfig(
  globalIgnores(["**/dist", ".cache"]),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ["error", "multi-line"] } },
  { files: ["test/**"], languageOptions: { globals: globals.jest } },
  {
    files: ["examples/demo/page/**", "test/browser/**"],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ["src/**"],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { "no-cycle": noCycle } } },
    rules: { "local/no-cycle": "error" },
  },
  oneWayImports,
  {
    files: ["src/**"],
    ignores: ["src/support/clock.ts"],
    rules: {
      "no-restricted-globals": [
        "error",
        ...["setTimeout", "setInterval", "setImmediate", "performance"].map((name) => ({
          name,
          message: "Use support/clock.ts, which handles fake clocks and async contexts.",
        })),
      ],
    },
  },
);
