import { randomUUID } from "node:crypto";
import { outcome } from "../../support/app.js";
import { post } from "../../support/http.js";

const PAY = `mutation ($metadata: JSON!) {
  addPaymentToOrder(input: { method: "card", metadata: $metadata }) {
    ... on Order {
      code state totalWithTax
      customer { emailAddress }
      lines { quantity productVariant { name priceWithTax } }
      payments { id state amount }
    }
    ... on ErrorResult { errorCode }
  }
}`;

/** A client of one of Vendure's APIs, which keeps the session that it is given. */
export function sessionWith(api) {
  const session = {};
  return async (server, query, variables, headers, signal) => {
    const url = `${server.origin}/${api}`;
    const response = await post(url, { query, variables }, { ...session, ...headers }, signal);
    const token = response.headers.get("vendure-auth-token");
    if (token) session.authorization = `Bearer ${token}`;
    return response.json();
  };
}

/** A new guest or customer of the shop. */
export function newShopper(home) {
  const send = sessionWith("shop-api");
  const email = `${randomUUID()}@example.com`;
  const who = `emailAddress: "${email}", firstName: "Ada", lastName: "Berg"`;
  const mutate = async (field) => outcome(await send(home, `mutation { ${field} }`));
  let isGuest = true;

  return {
    email,
    async register() {
      await mutate(
        `registerCustomerAccount(input: { ${who}, password: "tea-time" }) { __typename }`,
      );
      await this.signIn();
    },
    /** Each call starts another session. */
    async signIn() {
      const user = await mutate(`login(username: "${email}", password: "tea-time") { __typename }`);
      expect(user).toEqual({ __typename: "CurrentUser" });
      isGuest = false;
    },
    /** Takes a new order to the point of payment, and answers with its code. */
    async checkOut() {
      await mutate("addItemToOrder(productVariantId: 1, quantity: 2) { __typename }");
      if (isGuest) await mutate(`setCustomerForOrder(input: { ${who} }) { __typename }`);
      await mutate("setOrderShippingMethod(shippingMethodId: [1]) { __typename }");
      const order = await mutate(
        'transitionOrderToState(state: "ArrangingPayment") { ... on Order { code state } }',
      );
      expect(order).toMatchObject({ state: "ArrangingPayment" });
      return order.code;
    },
    /** What a page that has just loaded knows of the order. */
    async activeOrder() {
      return outcome(await send(home, "{ activeOrder { code payments { state } } }"));
    },
    async pay(server, key, metadata = {}, signal) {
      const headers = key && { "idempotency-key": key };
      return outcome(await send(server, PAY, { metadata }, headers, signal));
    },
  };
}
