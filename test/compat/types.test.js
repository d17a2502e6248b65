// A library that wraps ours emits declarations, and so must be able to name each type that it gets.
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import ts from "typescript";

const PROGRAMS = {
  "an event as a record": `
    export const log = (event: DebounceEvent): Record<string, unknown> => event;`,
  "a narrowed event": `
    export const lost = (event: DebounceEvent) => (event.type === "lost" ? event : undefined);
    export const only = <T>(event: DebounceEvent<T>) => event.type === "duplicate" && event;`,
  "an event built by hand": `
    export const event: DebounceEvent =
      { type: "acquired", durationMs: 1, field: "f", prefix: "p", lock: "REDIS", context: {} };`,
  "a narrowed entry of classes": `
    export const coded = ({ classes = {} }: DebounceOptions) =>
      Object.values(classes).flatMap((entry) => (typeof entry === "function" ? [] : [entry]));
    export const records = (it: DebounceOptions): Record<string, unknown>[] => coded(it);`,
  "a copy of the options": `
    export const withDefaults = (options: DebounceOptions) => ({ leaseMs: 5000, ...options });
    export const client = ({ redis }: DebounceOptions) => typeof redis === "object" && redis;`,
  "the hooks' parameters": `
    export const hooks = {
      getIdempotencyKey: (call) => call.context.key,
      onDuplicate: (error, call) => ({ error, call }),
      codecs: { a: { encode: String, decode: (_stored, call) => call } },
    } satisfies DebounceOptions;`,
  "a store's answers": `
    export const wrap = (store: LockStore) => ({
      release: (...args: Parameters<LockStore["release"]>) => store.release(...args),
      peek: async () => {
        const answer = await store.tryAcquire("key", "owner", 1);
        return answer.state === "recorded" ? answer : undefined;
      },
    });`,
  "an error's extensions": `
    export const details = (error: DebounceError) => error.extensions;
    export const record = (error: DebounceError): Record<string, unknown> => error.extensions;`,
  "the parameters of functions and classes": `
    export const client = (...args: ConstructorParameters<typeof RedisLockStore>) => args;
    export const limits = (...args: ConstructorParameters<typeof LocalLockStore>) => args;
    export const commit = (...args: Parameters<typeof commitOnce>) => args;`,
};
const NAMES =
  "DebounceError, DebounceEvent, DebounceOptions, LocalLockStore, LockStore, RedisLockStore, commitOnce";

/** The errors of each program that has any. */
function errorsWith(declarations) {
  mkdirSync(".cache/types", { recursive: true });
  const files = Object.entries(PROGRAMS).map(([name, code], i) => {
    const file = resolve(`.cache/types/${i}.ts`);
    writeFileSync(file, `import type { ${NAMES} } from "library";${code}`);
    return [name, file];
  });
  const program = ts.createProgram(
    files.map(([, file]) => file),
    {
      module: ts.ModuleKind.NodeNext,
      strict: true,
      declaration: true,
      skipLibCheck: true,
      types: ["node"],
      paths: { library: [resolve(declarations)] },
    },
  );
  const errors = {};
  for (const [name, file] of files) {
    const source = program.getSourceFile(file);
    const found = [
      ...program.getSemanticDiagnostics(source),
      ...program.getDeclarationDiagnostics(source),
    ];
    if (found[0]) errors[name] = ts.flattenDiagnosticMessageText(found[0].messageText, " ");
  }
  return errors;
}

test.each(["dist/index.d.ts", "dist/index.d.cts"])("every program compiles with %s", (file) => {
  expect(errorsWith(file)).toEqual({});
});

test("the check can fail", () => {
  writeFileSync(".cache/types/empty.d.ts", "export {};");
  expect(Object.keys(errorsWith(".cache/types/empty.d.ts"))).toEqual(Object.keys(PROGRAMS));
});
