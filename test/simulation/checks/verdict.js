// What the checks make of a finished world.
import { checkAnswers } from "./answers.js";
import { checkLocks } from "./locks.js";
import { checkRuns } from "./runs.js";

export class Verdict {
  violations = [];
  /** One entry for each time that an excuse was needed. */
  excuses = [];

  constructor(world) {
    for (const check of [checkErrors, checkRuns, checkAnswers, checkLocks]) check(world, this);
  }

  fail(kind, what) {
    this.violations.push(`${kind}: ${what}`);
  }

  /** Takes the first of the named excuses that holds for these facts, and fails if none does. */
  excuse(kind, excuses, facts, what) {
    const name = Object.keys(excuses).find((it) => excuses[it](...facts));
    if (name) this.excuses.push(`${kind}: ${name}`);
    else this.fail(kind, what);
  }
}

/** The library turns most errors into answers or events, its own slips too. */
function checkErrors({ calls }, verdict) {
  for (const { error, events } of calls) {
    for (const it of [error, ...events.map(({ event }) => event.cause)]) {
      if (it instanceof TypeError || it instanceof ReferenceError) verdict.fail("crash", it.stack);
    }
  }
}
