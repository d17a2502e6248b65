const steps = [];

/** The process warnings of the running test. */
export const warnings = [];

/** Runs `step` when the test ends, the last one first. */
export function afterTest(step) {
  steps.push(step);
}

export async function cleanUp() {
  while (steps.length > 0) await steps.pop()();
}
