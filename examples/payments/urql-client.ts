// A retrying client with urql. The key is an argument here, since an offline queue forgets headers.
import { Client, fetchExchange, gql, type Exchange } from "@urql/core";
import { retryExchange } from "@urql/exchange-retry";
import { RETRY, asksForRetry, fetchInTime, isNetworkFault } from "./retry.js";

/** `cache` is your cacheExchange or offlineExchange. That queues a payment once its retries are used up. */
export function createClient(url: string, authorization: string, cache: Exchange) {
  const retry = retryExchange({
    maxNumberAttempts: RETRY.attempts,
    initialDelayMs: RETRY.firstDelayMs,
    maxDelayMs: RETRY.maxDelayMs,
    retryIf: ({ networkError, response, graphQLErrors }, { variables }) =>
      Boolean(variables?.idempotencyKey) &&
      (networkError ? isNetworkFault(response?.status) : asksForRetry(graphQLErrors)),
  });
  return new Client({
    url,
    fetch: fetchInTime,
    fetchOptions: { headers: { authorization } },
    exchanges: [cache, retry, fetchExchange],
  });
}

type Order = { cents: number; card: string };
type PayResult =
  { __typename: "Receipt"; id: string; cents: number } | { __typename: "Declined"; reason: string };

export const PAY = gql<{ pay: PayResult }, Order & { idempotencyKey: string }>`
  mutation Pay($cents: Int!, $card: ID!, $idempotencyKey: String) {
    pay(cents: $cents, card: $card, idempotencyKey: $idempotencyKey) {
      __typename
      ... on Receipt {
        id
        cents
      }
      ... on Declined {
        reason
      }
    }
  }
`;

/** Call this once per payment, so again after a receipt or a decline. Call what it returns per click. */
export function openCheckout(client: Client, idempotencyKey: string = crypto.randomUUID()) {
  return async function pay(order: Order) {
    const { data, error } = await client.mutation(PAY, { ...order, idempotencyKey });
    if (error) throw error;
    return data!.pay;
  };
}
