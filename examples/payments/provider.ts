// The shop's side of the payment provider. With a real one, call its SDK here.
import { createHash } from "node:crypto";
import { DebounceError } from "graphql-debounce-directive";

export type Charge = { id: string; cents: number };
export type Provider = ReturnType<typeof providerAt>;
type Answer = Charge & { status?: string; error?: { type: string; message: string } };

// Shorter than the 10 s for which drainDebounce waits at shutdown.
const TIMEOUT_MS = 8000;

export function providerAt(url: string) {
  async function charge(
    user: string,
    key: string,
    { cents, card }: { cents: number; card: string },
  ): Promise<Charge | { declined: string }> {
    // The provider keeps one set of keys for the whole shop, and limits their length.
    const scope = JSON.stringify(["pay", user, key]);
    const providerKey = createHash("sha256").update(scope).digest("hex");

    const response = await fetch(`${url}/charges`, {
      method: "POST",
      headers: { "Content-Type": "application/json", "Idempotency-Key": providerKey },
      // The metadata tells whose a charge is, should it never get its row.
      body: JSON.stringify({ cents, card, metadata: { user, key } }),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const { id, status, error } = (await response.json()) as Answer;
    // A charge that is still processing, or waits for 3-D Secure, also comes with a 200.
    if (response.ok && status === "succeeded") return { id, cents };
    if (error?.type === "card_error") return { declined: error.message };

    // Where the guard has no lock or record, the provider is first to notice a duplicate.
    if (response.status === 409) {
      throw new DebounceError("DUPLICATE_OPERATION", { reason: "IN_PROGRESS" });
    }
    if (error?.type === "idempotency_error") throw new DebounceError("IDEMPOTENCY_KEY_MISMATCH");

    // Never a decline: the card may have been charged, and after a decline the client makes a new key.
    throw new Error(`The payment provider answered ${status ?? response.status}.`, {
      cause: error,
    });
  }
  return { charge };
}
