import {
  ApolloClient,
  ApolloLink,
  CombinedGraphQLErrors,
  HttpLink,
  InMemoryCache,
  ServerError,
  gql,
  type TypedDocumentNode,
} from "@apollo/client";
import { RetryLink } from "@apollo/client/link/retry";
import { tap } from "rxjs";
import { RETRY, asksForRetry, fetchInTime, isNetworkFault } from "./retry.js";

// RetryLink hears only of what is thrown, and a refusal arrives as a response.
const throwRefusals = new ApolloLink((operation, forward) =>
  forward(operation).pipe(
    tap((result: ApolloLink.Result) => {
      if (asksForRetry(result.errors)) throw new CombinedGraphQLErrors(result);
    }),
  ),
);

const hasKey = ({ variables, getContext }: ApolloLink.Operation) =>
  Boolean(variables.idempotencyKey ?? getContext().headers?.["Idempotency-Key"]);

export function createClient(uri: string, authorization: string) {
  const retry = new RetryLink({
    delay: { initial: RETRY.firstDelayMs, max: RETRY.maxDelayMs },
    attempts: {
      max: RETRY.attempts,
      retryIf: (error) => !ServerError.is(error) || isNetworkFault(error.statusCode),
    },
  });
  const link = ApolloLink.from([
    ApolloLink.split(hasKey, retry.concat(throwRefusals)),
    new HttpLink({ uri, fetch: fetchInTime, headers: { authorization } }),
  ]);
  return new ApolloClient({ link, cache: new InMemoryCache() });
}

type Order = { cents: number; card: string };
type PayResult =
  { __typename: "Receipt"; id: string; cents: number } | { __typename: "Declined"; reason: string };

const PAY: TypedDocumentNode<{ pay: PayResult }, Order> = gql`
  mutation Pay($cents: Int!, $card: ID!) {
    pay(cents: $cents, card: $card) {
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
export function openCheckout(client: ApolloClient, key: string = crypto.randomUUID()) {
  return async function pay(order: Order) {
    const context = { headers: { "Idempotency-Key": key } };
    const { data } = await client.mutate({ mutation: PAY, variables: order, context });
    return data!.pay;
  };
}
