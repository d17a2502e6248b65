import { afterTest } from "./cleanup.js";
import { launchSource } from "./processes.js";

/** Starts a file of test/programs, for what needs a process of its own. */
export function startProgram(name, options) {
  const program = launchSource(`test/programs/${name}.js`, options);
  afterTest(program.kill);
  return program;
}

/** What such a program prints. It must end by itself, and well. */
export async function runProgram(name, options) {
  const { exited, output } = startProgram(name, options);
  const [code] = await exited;
  if (code !== 0) throw new Error(`${name} ended with ${code}:\n${output()}`);
  return output();
}
