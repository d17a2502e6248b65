import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";

const forbidImports = (folder, ...layers) => ({
  files: [`src/${folder}/**`],
  rules: { "no-restricted-imports": ["error", { patterns: layers.map((name) => `../${name}/*`) }] },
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
  },
  forbidImports("stores", "guard", "directive"),
  forbidImports("guard", "directive"),
);
