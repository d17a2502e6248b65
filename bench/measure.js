export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.floor(sorted.length / 2)];
}

/**
 * Measures each contender once per round, after one round of warm-up, and answers with their
 * samples by name. The order is shuffled, because a sample is affected by the one before it.
 */
export async function interleave(contenders, rounds, measure) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    const shuffled = names.map((name) => [Math.random(), name]).sort(([a], [b]) => a - b);
    for (const [, name] of shuffled) {
      const sample = await measure(contenders[name]);
      if (round > 0) samples[name].push(sample);
    }
  }
  return samples;
}

/** The median of the ratios within each round, so that drift in the machine's speed cancels out. */
export function ratioOf(samples, others) {
  return median(samples.map((sample, round) => sample / others[round]));
}

export function printMedians(samples, unit) {
  const format = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
  for (const [name, values] of Object.entries(samples)) {
    const range = `${format(Math.min(...values))} to ${format(Math.max(...values))}`;
    console.log(`  ${name.padEnd(30)} ${format(median(values)).padStart(9)} ${unit} (${range})`);
  }
}

export function printVerdict(what, value, { atLeast = -Infinity, atMost = Infinity }) {
  const target = atMost === Infinity ? `at least ${atLeast}` : `at most ${atMost}`;
  const verdict = value >= atLeast && value <= atMost ? "met" : "MISSED";
  console.log(`  => ${what}: ${Number(value.toFixed(2))} (target ${target}: ${verdict})`);
}
