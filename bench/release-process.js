// One build of the library, which runs a workload when asked and reports its rate over IPC.
import { pathToFileURL } from "node:url";
import { BARE, FRESH_KEYS, RETRIES, callsPerSecond } from "./load.js";
import { charge, largeSchema, schemaOf } from "./workload.js";

const CALLERS = 64;
const [name, file, redis] = process.argv.slice(2);
const { debounceDirectiveTransformer, debounceDirectiveTypeDefs, onDebounceWarning } = await import(
  pathToFileURL(file)
);

function guarded(directiveArguments) {
  // All builds get keys of one length.
  const directive = `@debounce(prefix: "${name.slice(0, 3)}", ${directiveArguments})`;
  const unguarded = schemaOf(charge, directive, debounceDirectiveTypeDefs);
  return debounceDirectiveTransformer(unguarded, { redis });
}

onDebounceWarning(() => {});

const calls = (schema, load) => (ms) => callsPerSecond(schema, CALLERS, { ...load, ms });

let users = 0;
const NEW_USERS = { contextOf: () => ({ user: { id: ++users, username: `user${users}` } }) };
const WITH_CLAIMS = {
  contextOf: (sub) => ({
    ...FRESH_KEYS.contextOf(),
    user: { sub, iss: "https://id.example", org_id: `org-${sub}`, type: "member", exp: 1, iat: 0 },
  }),
};
let large;
function transformsPerSecond(ms) {
  large ??= largeSchema(1000, debounceDirectiveTypeDefs, { hasDefaults: true });
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < 4 * ms; count++) debounceDirectiveTransformer(large);
  return count / ((performance.now() - start) / 1000);
}

// The locks guard a bare field, where a change in their cost shows most.
const WORKLOADS = {
  LOCAL: calls(guarded("lock: LOCAL"), BARE),
  REDIS: calls(guarded("lock: REDIS"), BARE),
  order: calls(guarded('lock: LOCAL, keyArgs: ["*"], windowMs: 2000, replay: true'), NEW_USERS),
  payment: calls(guarded("replay: true, windowMs: 3600000"), FRESH_KEYS),
  claims: calls(guarded("replay: true, windowMs: 3600000"), WITH_CLAIMS),
  retry: calls(guarded("replay: true, windowMs: 3600000"), RETRIES),
  transform: transformsPerSecond,
};

process.on("message", async ({ workload, ms }) => process.send(await WORKLOADS[workload](ms)));
process.on("disconnect", () => process.exit());
