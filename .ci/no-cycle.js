import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import ts from "typescript";

const fileOf = (importer, path) => resolve(dirname(importer), path.replace(/\.js$/, ".ts"));

function leadsTo(goal, file, seen = new Set()) {
  if (file === goal) return true;
  if (seen.has(file) || !existsSync(file)) return false;
  seen.add(file);
  const { importedFiles } = ts.preProcessFile(readFileSync(file, "utf8"));
  return importedFiles.some(({ fileName }) => leadsTo(goal, fileOf(file, fileName), seen));
}

/** An eslint rule. Unlike that of eslint-plugin-import, it counts imports of types too. */
export const noCycle = {
  create: (context) => ({
    "ImportDeclaration, ExportNamedDeclaration[source]"(node) {
      if (!leadsTo(context.filename, fileOf(context.filename, node.source.value))) return;
      context.report({ node, message: "This import leads back to this file." });
    },
  }),
};
