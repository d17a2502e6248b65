// node test/simulation/bundle.js FOLDER
// Builds the source into FOLDER/index.mjs, for a simulation that is not to use dist.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "tsdown";

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));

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

function plant({ file, right, wrong }) {
  const path = pathOf(`src/${file}`);
  const parts = readFileSync(path, "utf8").split(right);
  if (parts.length !== 2) {
    throw new Error(
      `src/${file} has \`${right}\` ${parts.length - 1} times, not once. ` +
        `Bring test/simulation/planted-faults.js up to date.`,
    );
  }
  return { name: "plant", load: (id) => (id === path ? parts.join(wrong) : null) };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle(process.argv[2]);
