// Put this inside an ApolloProvider that has the client of client.ts.
import { gql, type Reference, type TypedDocumentNode } from "@apollo/client";
import { useMutation } from "@apollo/client/react";

const SUBMIT_ORDER: TypedDocumentNode<{ submitOrder: { id: string } | null }> = gql`
  mutation ($item: String!) {
    submitOrder(item: $item) {
      id
      item
    }
  }
`;

export function OrderButton({ item }: { item: string }) {
  const [submit, { data, error }] = useMutation(SUBMIT_ORDER, {
    errorPolicy: "all",
    update(cache, { data }) {
      const order = data?.submitOrder;
      if (!order) return;
      cache.modify<{ orders: Reference[] }>({
        fields: {
          orders: (list, { readField, toReference }) =>
            list.some((it) => readField("id", it) === order.id)
              ? list
              : [...list, toReference(order)!],
        },
      });
    },
  });
  const order = data?.submitOrder;
  return (
    <>
      <button onClick={() => submit({ variables: { item } })}>Order</button>
      <p role="status">{order ? `Order ${order.id} is placed.` : error?.message}</p>
    </>
  );
}
