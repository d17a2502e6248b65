import type { GraphQLResolveInfo } from "graphql";
import { Call } from "../guard/call.js";
import type { DebounceCall, DebounceMode } from "../model/types.js";
import { andFinally } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import {
  CALL,
  type Origin,
  type SharedCall,
  type Stage,
  type TrackedGuard,
} from "./shared-call.js";

type MarkedInfo = GraphQLResolveInfo & { [CALL]?: TrackedCall };

/** A call marks its resolver's `info` with itself. This reads the mark, which a copy of `info` keeps. */
export function callOf(info: MarkedInfo | undefined): TrackedCall | undefined {
  return info?.[CALL];
}

/** A call that the code inside it can find. */
export class TrackedCall extends Call implements SharedCall {
  declare readonly guard: TrackedGuard;
  /** Only a try has this. */
  declare readonly origin?: Origin<TrackedCall>;
  stage: Stage = "open";
  mode: DebounceMode = "enforce";
  /** Under `manual`, the resolver's tries that are under way or have succeeded. */
  tries: Set<TrackedCall> | undefined;
  /** Under `manual`, the try of this same field whose work has called the resolver again. */
  calledBy: TrackedCall | undefined;
  /** The `info` that the guard was given, if the resolver gets a copy of it. */
  copiedInfo: GraphQLResolveInfo | undefined;

  constructor(
    guard: TrackedGuard,
    inputs: DebounceCall,
    /** The call inside which this one was made. For a try, the call that had marked its `info`. */
    readonly outer: TrackedCall | undefined,
  ) {
    super(guard, inputs);
  }

  /** Runs the call from its start to its end. A drain waits for it meanwhile. */
  live(life: (call: this, work: () => unknown) => unknown, work: () => unknown): unknown {
    unfinished.begin();
    const answer = andFinally(
      () => life(this, work),
      () => {
        this.stage = "over";
        unfinished.end();
      },
    );
    // Whatever the call has not done by now, it does behind a promise.
    this.isAsync = true;
    return answer;
  }

  mark(info: MarkedInfo): void {
    info[CALL] = this;
  }

  /** The first call that passes the test: this one, else its `outer`, else that one's `outer`, and so on. */
  find(test: (call: TrackedCall) => unknown): TrackedCall | undefined {
    return test(this) ? this : this.outer?.find(test);
  }
}

/** Whether two calls stand for one run of a resolver, as its tries do. */
export function haveSameInputs({ inputs: a }: Call, { inputs: b }: Call): boolean {
  return a.args === b.args && a.source === b.source && a.info.path === b.info.path;
}
