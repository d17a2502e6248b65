// Which calls' work the running code is a part of. Only the async context can show that.
import { AsyncLocalStorage } from "node:async_hooks";
import type { GraphQLResolveInfo } from "graphql";
import { processWide } from "../support/process-wide.js";
import { callOf, type Call } from "./call.js";

const storage = processWide("enclosing", () => {
  const calls = new AsyncLocalStorage<Call[]>();
  return () => calls;
})();

/** On Node 20 and 22, the first use of this slows every promise of the process. */
export function runInside(call: Call, work: () => unknown): unknown {
  return storage.run([call, ...enclosingCalls()], work);
}

/** The innermost first. A callback can keep the async context of a call that is long over. */
export function enclosingCalls(): Call[] {
  return storage.getStore()?.filter(({ stage }) => stage === "working") ?? [];
}

/** Under `manual`, one resolver call can have several runs. This is the one whose work we are in. */
export function enclosingRunOf({ guard, inputs }: Call): Call | undefined {
  return enclosingCalls().find(
    (it) => it.guard === guard && it.inputs.info.path === inputs.info.path,
  );
}

/** The call that a resolver means when it passes its `info`. */
export function currentCall(info: GraphQLResolveInfo): Call | undefined {
  const latest = callOf(info);
  return latest && (enclosingRunOf(latest) ?? latest);
}
