// node test/simulation/bundle.js FOLDER
// Builds the source into FOLDER/index.mjs, for a simulation that is not to use dist.
import { fileURLToPath } from "node:url";
import { build } from "tsdown";
import { pathOf, textWithFault } from "../support/checkout.js";

/** With a `fault` from planted-faults.js, the build has that fault. The source is left as it is. */
export async function bundle(outDir, fault) {
  await build({
    cwd: pathOf("."),
    entry: ["src/index.ts"],
    outDir,
    config: false,
    dts: false,
    fixedExtension: true,
    logLevel: "error",
    plugins: fault ? [plant(fault)] : [],
  });
  return `${outDir}/index.mjs`;
}

function plant(fault) {
  const file = `src/${fault.file}`;
  const text = textWithFault({ ...fault, file }, "test/simulation/planted-faults.js");
  return { name: "plant", load: (id) => (id === pathOf(file) ? text : null) };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle(process.argv[2]);
