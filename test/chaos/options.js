import { parseArgs } from "node:util";
import { DATABASE_FAULTS, FAULTS } from "./faults.js";

const USAGE = `npm run chaos -- [flags]
  --commit-once          pay in PostgreSQL through commitOnce, and check the payments table
  --without-commit-once  the same, but without commitOnce, which must fail
  --local                set onStoreError: "local"
  --unguarded            turn the guard off, which must fail
  --break NAME           run a build that never-reconnects or never-retries-a-release
  --short                each fault once, and at least 2,000 requests
  --requests N, --faults N, --clients N
  --only FAULT           inflict no other faults (may be repeated)
  --seed N               fixes the faults and the clients' choices, but not their timing
  --recheck FILE         judge the history.json of an earlier run`;

const flag = { type: "boolean" };
const text = { type: "string" };

export function readOptions() {
  const { values } = parseArgs({
    options: {
      "commit-once": flag,
      "without-commit-once": flag,
      local: flag,
      unguarded: flag,
      break: text,
      short: flag,
      requests: text,
      faults: text,
      clients: text,
      only: { ...text, multiple: true },
      seed: { ...text, default: "1" },
      recheck: text,
      help: flag,
    },
  });
  if (values.help) {
    console.log(USAGE);
    process.exit();
  }
  const count = (name, otherwise) => {
    if (/^\d+$/.test(values[name] ?? otherwise)) return Number(values[name] ?? otherwise);
    throw new Error(`--${name} takes a whole number, not "${values[name]}".`);
  };

  const hasDatabase = Boolean(values["commit-once"] || values["without-commit-once"]);
  const all = { ...FAULTS, ...(hasDatabase && DATABASE_FAULTS) };
  const names = values.only ?? Object.keys(all);
  if (!names.every((name) => Object.hasOwn(all, name))) {
    throw new Error(`--only takes one of:\n${Object.keys(all).join("\n")}`);
  }
  const [fullRequests, fullFaults] = hasDatabase ? [300_000, 300] : [100_000, 110];
  return {
    seed: values.seed,
    recheck: values.recheck,
    brokenBuild: values.break,
    hasDatabase,
    usesCommitOnce: !values["without-commit-once"],
    isGuarded: !values.unguarded,
    onStoreError: values.local ? "local" : "reject",
    kinds: Object.fromEntries(names.map((name) => [name, all[name]])),
    requests: count("requests", values.short ? 2000 : fullRequests),
    faults: count("faults", values.short ? names.length : fullFaults),
    clients: count("clients", hasDatabase ? 128 : 64),
  };
}
