// Who is calling. operation.ts adds what they are calling for.
import { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { andThen, attempt, type MaybePromise } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { claimsOf, claimsPart, hashEach } from "./claims.js";
import type { Identity } from "./identity.js";
import { userPart } from "./key.js";
import { Operations } from "./operation.js";
import { userIdOf } from "./user.js";

/** Gives the calls of one field their identities. */
export class Identifier {
  readonly #operations: Operations;

  constructor(
    private readonly field: Field,
    private readonly policy: Policy,
  ) {
    this.#operations = new Operations(field, policy);
  }

  /**
   * Answers undefined for a call that is to run unguarded. An error about the user is thrown, and one
   * about the input becomes the identity's `fault`.
   */
  identify(call: DebounceCall): MaybePromise<Identity | undefined> {
    const { getUser } = this.policy;
    const context = call.context as { user?: unknown } | undefined;
    if (!getUser) return this.#withUser(call, context?.user);
    return andThen(getUser(context), (user) => this.#withUser(call, user));
  }

  #withUser(call: DebounceCall, given: unknown): MaybePromise<Identity | undefined> {
    const { field, policy } = this;
    const user = userIdOf(given, policy.getUser !== undefined, field.name);
    if (user === undefined) {
      if (field.anonymous === "allow") return undefined;
      if (field.anonymous === "reject") throw new DebounceError("DEBOUNCE_NO_USER");
      if (!field.anonymous) warnOnce(field, "DEBOUNCE_W_NO_USER");
    }
    const caller = user && userPart(user);
    const claims = user && claimsOf(given, policy.getUser ? undefined : call.context);
    return attempt<Identity, Identity>(
      () => this.#operations.identify(call, caller),
      (identity) => {
        if (claims && field.windowMs > 0) identity.claims = hashEach(claims);
        else if (claims) identity.key += claimsPart(claims, user);
        return identity;
      },
      (error) => ({ key: this.#operations.keyOf(caller ?? "anon="), fault: { error } }),
    );
  }
}
