// When a client sends a request again. Both clients apply this only to operations that carry an
// idempotency key, since any other mutation could run twice.
export const RETRY = { attempts: 10, firstDelayMs: 300, maxDelayMs: 5000, timeoutMs: 30_000 };

/** A connection can go silent. This does without AbortSignal.timeout, which React Native lacks. */
export const fetchInTime: typeof fetch = async (url, request) => {
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(), RETRY.timeoutMs);
  try {
    const response = await fetch(url, { ...request, signal: limit.signal });
    await response.clone().text(); // The body must arrive in time too.
    // Both clients would take such an answer for a final one if its body had GraphQL errors.
    if (!response.ok && isNetworkFault(response.status)) throw new Error(`HTTP ${response.status}`);
    return response;
  } catch (error) {
    throw limit.signal.aborted ? new Error("The request timed out.") : error;
  } finally {
    clearTimeout(timer);
  }
};

type ResponseError = { extensions?: Record<string, unknown> };

/** For the `errors` of a GraphQL response. */
export const asksForRetry = (errors: readonly ResponseError[] = []) =>
  errors.length > 0 &&
  errors.every(({ extensions }) => {
    const { code, reason } = extensions ?? {};
    return (
      code === "OUTCOME_UNKNOWN" ||
      code === "DEBOUNCE_UNAVAILABLE" ||
      (code === "DUPLICATE_OPERATION" && reason === "IN_PROGRESS")
    );
  });

/** For a request that failed, with or without a status. Any other 4xx, as from a proxy, would only come again. */
export const isNetworkFault = (httpStatus = 0) =>
  httpStatus < 400 || httpStatus >= 500 || httpStatus === 408 || httpStatus === 429;
