import { GraphQLError } from "graphql";
import { propertyOf } from "../support/messages.js";

const ERRORS = {
  DUPLICATE_OPERATION: [400, "Please do not repeat the operation."],
  IDEMPOTENCY_KEY_MISMATCH: [422, "This idempotency key was already used with other arguments."],
  IDEMPOTENCY_KEY_INVALID: [400, "An idempotency key must be a string of 1 to 255 characters."],
  DEBOUNCE_INPUT_TOO_DEEP: [400, "The arguments are nested deeper than 100 levels."],
  DEBOUNCE_NO_USER: [401, "This operation needs a signed-in user."],
  DEBOUNCE_AMBIGUOUS_USER: [
    409,
    "The operation was not run. The same user id has just used it in another account.",
  ],
  DEBOUNCE_UNAVAILABLE: [503, "The operation was not run. Please try again shortly."],
} as const;

/** The `extensions.code` of a `DebounceError`. */
export type DebounceErrorCode = keyof typeof ERRORS;

export type DuplicateDetails =
  { reason: "IN_PROGRESS" } | { reason: "COMPLETED"; retryAfterMs: number };

/**
 * Why a call was refused. It carries no cause, since servers may show one to the client, and it
 * keeps the name "GraphQLError", by which some of them tell an error that needs no masking.
 */
export class DebounceError extends GraphQLError {
  /** For the client. `retryAfterMs` says when the window of a COMPLETED call ends. */
  declare readonly extensions: {
    code: DebounceErrorCode;
    status: number;
    reason?: DuplicateDetails["reason"];
    retryAfterMs?: number;
  };

  constructor(code: DebounceErrorCode, details?: DuplicateDetails) {
    const [status, message] = ERRORS[code];
    super(message, { extensions: { code, status, ...details } });
  }
}

/** Undefined for an error that is not ours. The other build may have made it, so its class tells nothing. */
export function codeOf(error: unknown): DebounceErrorCode | undefined {
  const code = propertyOf(propertyOf(error, "extensions"), "code");
  return Object.keys(ERRORS).find((it): it is DebounceErrorCode => it === code);
}

/** For a duplicate that was waiting when the store failed. The call that it waited for goes on. */
export function waiterError(): DebounceError {
  const message = "An earlier call's outcome is not known yet. Please try again shortly.";
  return withMessage("DEBOUNCE_UNAVAILABLE", message);
}

export function missingKeyError(): DebounceError {
  const message = "The idempotency key is missing. This operation needs one.";
  return withMessage("IDEMPOTENCY_KEY_INVALID", message);
}

function withMessage(code: DebounceErrorCode, message: string): DebounceError {
  const error = new DebounceError(code);
  return Object.assign(error, { message, stack: error.stack?.replace(error.message, message) });
}
