// A retrying client with Apollo Client. It sends the key in a header.
import {
  ApolloClient,
  ApolloLink,
  CombinedGraphQLErrors,
  HttpLink,
  InMemoryCache,
  ServerError,
  ServerParseError,
  type DocumentNode,
} from "@apollo/client";
import { RetryLink } from "@apollo/client/link/retry";
import { tap, throwError } from "rxjs";
import type { Shop } from "./checkout.js";
import { RETRY, asksForRetry, fetchInTime, isNetworkFault } from "./retry.js";

// RetryLink hears only of what is thrown, and a refusal arrives as a response.
const throwRefusals = new ApolloLink((operation, forward) =>
  forward(operation).pipe(
    tap((result: ApolloLink.Result) => {
      if (asksForRetry(result.errors)) throw new CombinedGraphQLErrors(result);
    }),
  ),
);

// A retry may already be waiting for its turn when the caller says stop.
const heedStop = new ApolloLink((operation, forward) =>
  isStopped(operation) ? throwError(() => new Error("Stopped.")) : forward(operation),
);

function isStopped({ getContext }: ApolloLink.Operation) {
  const { stop, fetchOptions } = getContext();
  return Boolean(stop?.aborted || fetchOptions?.signal?.aborted);
}

const statusOf = (error: unknown) =>
  ServerError.is(error) || ServerParseError.is(error) ? error.statusCode : undefined;

const hasKey = ({ variables, getContext }: ApolloLink.Operation) =>
  Boolean(variables.idempotencyKey ?? getContext().headers?.["Idempotency-Key"]);

export function createClient(uri: string, authorization: string) {
  const retry = new RetryLink({
    delay: { initial: RETRY.firstDelayMs, max: RETRY.maxDelayMs },
    attempts: {
      max: RETRY.attempts,
      retryIf: (error, operation) => !isStopped(operation) && isNetworkFault(statusOf(error)),
    },
  });
  const link = ApolloLink.from([
    ApolloLink.split(hasKey, ApolloLink.from([retry, heedStop, throwRefusals])),
    new HttpLink({ uri, fetch: fetchInTime, headers: { authorization } }),
  ]);
  return new ApolloClient({ link, cache: new InMemoryCache() });
}

export function shopOf(client: ApolloClient): Shop {
  const errorPolicy = "none"; // With any other default of the client's, errors would not be thrown.
  return {
    async mutate<Data>(mutation: DocumentNode, variables: object, key: string, stop?: AbortSignal) {
      const context = { headers: { "Idempotency-Key": key }, stop };
      return (await client.mutate({ mutation, variables, context, errorPolicy })).data as Data;
    },
    async query<Data>(query: DocumentNode, variables: object) {
      const fetchPolicy = "no-cache";
      return (await client.query({ query, variables, fetchPolicy, errorPolicy })).data as Data;
    },
  };
}
