import { times } from "../support/wait.js";
import { check } from "./checker.js";
import { DATABASE_FAILED } from "./database.js";
import { SERVERS } from "./settings.js";
import { timelineOf } from "./timeline.js";

const EXPECTED_ANSWERS = [
  "result",
  "no answer",
  "declined",
  "failed after its commit",
  DATABASE_FAILED,
  "IN_PROGRESS",
  "DEBOUNCE_UNAVAILABLE",
];

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const percent = (share) => `${(100 * share).toFixed(1)}%`;

/** Prints the verdict on a history, and answers whether it passed. */
export function report(history) {
  const { command, start, end, answers, runs, rows, faults } = history;
  const { violations, excused, blindSpots } = check(history);
  const work = rows ? `${rows.length} rows` : `${runs.length} resolver runs`;
  console.log(
    `${command}, ${Math.round((end - start) / 1000)} s: ` +
      `${sum(Object.values(answers))} requests, ${work}, ${faults.length} faults`,
  );
  console.log("Answers:", answers);

  const waits = faults.flatMap((fault) => fault.recoveries.map(({ at }) => at - fault.end));
  console.log(`Longest wait for a success after a fault: ${Math.round(Math.max(0, ...waits))} ms`);
  const { paused } = timelineOf(history);
  const pausedShares = times(SERVERS, (server) => paused(server, start, end) / (end - start));
  console.log(`Time that each server lost to starvation: ${pausedShares.map(percent).join(", ")}`);

  if (excused) {
    console.log("Conflicts that are excused:", excused);
    console.log("Payments for which an invented second success would be excused:");
    for (const { afterMs, shares } of blindSpots) {
      const parts = Object.entries(shares).map(([excuse, share]) => `${excuse} ${percent(share)}`);
      const total = percent(sum(Object.values(shares)));
      console.log(`  ${afterMs} ms later: ${[total, ...parts.sort()].join("; ")}`);
    }
  }

  const surprises = [
    ...history.surprises,
    ...Object.keys(answers)
      .filter((answer) => !EXPECTED_ANSWERS.includes(answer))
      .map((answer) => `a client got ${answer}`),
  ];
  for (const problem of [...surprises, ...violations.slice(0, 10)]) console.log(`  ${problem}`);
  console.log(`${violations.length} violations`);
  return violations.length + surprises.length === 0;
}
