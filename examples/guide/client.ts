// A client that retries. It needs @apollo/client 4 and rxjs.
// Call mutateWithRetries(client, { mutation, variables }), with the idempotency key in the variables.
// To abort, add context: { fetchOptions: { signal } }.
import { ApolloClient, CombinedGraphQLErrors, HttpLink, InMemoryCache } from "@apollo/client";
import type { ServerError } from "@apollo/client";

const isFinal = (status = 0) => status >= 400 && status < 500 && ![408, 429].includes(status);

export function createClient(uri: string, token: string) {
  const link = new HttpLink({
    uri,
    headers: { authorization: `Bearer ${token}` },
    // Apollo's GraphQL errors lack the HTTP status.
    async fetch(url, request) {
      const response = await fetch(url, request);
      if (response.ok || isFinal(response.status)) return response;
      throw new Error(`HTTP ${response.status}`);
    },
  });
  return new ApolloClient({ link, cache: new InMemoryCache() });
}

export async function mutateWithRetries<T>(
  client: ApolloClient,
  call: ApolloClient.MutateOptions<T>,
) {
  for (let tries = 1; ; tries++) {
    call.context?.fetchOptions?.signal?.throwIfAborted();
    try {
      return await client.mutate({ ...call, errorPolicy: "none" });
    } catch (error) {
      if (tries === 5 || !mayRetry(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500 * tries));
    }
  }
}

function mayRetry(error: unknown) {
  if (!CombinedGraphQLErrors.is(error)) return !isFinal((error as ServerError).statusCode);
  const { code, reason } = error.errors[0]?.extensions ?? {};
  return code === "DEBOUNCE_UNAVAILABLE" || reason === "IN_PROGRESS";
}
