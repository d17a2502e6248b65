import { ApolloClient, CombinedGraphQLErrors, HttpLink, InMemoryCache } from "@apollo/client";

export function createClient(uri: string, token: string) {
  const link = new HttpLink({ uri, headers: { authorization: `Bearer ${token}` } });
  return new ApolloClient({ link, cache: new InMemoryCache() });
}

export async function withRetries<T>(send: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await send();
    } catch (error) {
      if (tries === 5 || !mayRetry(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, 500 * tries));
    }
  }
}

function mayRetry(error: unknown) {
  if (!CombinedGraphQLErrors.is(error)) return true; // a network error
  const { code, reason } = error.errors[0]?.extensions ?? {};
  return code === "DEBOUNCE_UNAVAILABLE" || reason === "IN_PROGRESS";
}
