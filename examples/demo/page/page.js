import { addCard, post, textAt } from "./card.js";

const DOUBLE_CLICK = [
  ["Lock alone", "fastOrder", "The lock is free again by the second click: two orders."],
  [
    "Lock, window and replay",
    "fastOrderOnce",
    "Both clicks get the one order. Another item gets its own.",
  ],
];
const AT_ONCE = [
  ["Unguarded", "submitUnguarded", "Every request makes an order."],
  ["Lock", "submitOrder", "A duplicate is refused while the first call runs."],
  ["Window", "quickOrder", "Too quick for a lock alone, so it is refused for 3 s afterwards."],
  ["Replay", "pay", "A duplicate with the same idempotency key gets the first call's order."],
];
const TWO_ADMINS = [
  ["A lock per user", "refundPerUser", "Both find the invoice unrefunded: two refunds."],
  ["A lock per object", "refund", "One is refused. A later call finds the invoice refunded."],
];

const user = document.querySelector("#user");
const item = document.querySelector("#item");
document.querySelector("#locks").textContent = `Locks are kept ${await textAt("/locks")}`;

/** `buttons` gives the label of each button, and how many requests one click on it sends. */
function addOrderCard(parent, texts, buttons) {
  const [, field] = texts;
  const card = addCard(parent, texts, (request) => request.user === user.value);
  const keyHeader = {};

  // The count comes from the server's list of orders, not from what the answers claimed.
  async function count() {
    const asked = user.value;
    const { data } = await post("{ orders { madeBy } }", {}, { "x-user": asked }).catch(() => ({}));
    if (asked !== user.value) return;
    const made = data?.orders.filter(({ madeBy }) => madeBy === field).length ?? "unknown";
    card.showTotal(`Orders really made for ${asked}: ${made}`);
  }

  async function send() {
    const response = post(
      `mutation ($item: String!) { order: ${field}(item: $item) { id item } }`,
      { item: item.value },
      { "x-user": user.value, ...keyHeader },
    );
    await card.follow(
      { user: user.value },
      response,
      ({ order }) => `order ${order.id}: ${order.item}`,
    );
    await count();
  }

  for (const [label, length] of Object.entries(buttons)) {
    card.addButton(label, () => Array.from({ length }, send));
  }
  if (field === "pay") {
    const newKey = () => (keyHeader["Idempotency-Key"] = crypto.randomUUID());
    card.addButton("New idempotency key", newKey);
    newKey();
  }
  user.addEventListener("change", card.draw);
  user.addEventListener("change", count);
  count();
}

function addRefundCard(texts) {
  const [, field] = texts;
  let id;
  const card = addCard("#two-admins", texts, (request) => request.id === id);

  async function count() {
    const asked = id;
    const { data } = await post("query ($id: ID!) { refunds(invoiceId: $id) }", { id }).catch(
      () => ({}),
    );
    if (asked === id) card.showTotal(`Refunds really made: ${data?.refunds ?? "unknown"}`);
  }

  async function refundAs(admin) {
    const source = `mutation ($id: ID!) { isDone: ${field}(invoiceId: $id) }`;
    const detailOf = ({ isDone }) => `${admin}: ${isDone ? "refunded" : "refunded before"}`;
    await card.follow({ id }, post(source, { id }, { "x-user": admin }), detailOf);
    await count();
  }

  function newInvoice() {
    id = crypto.randomUUID();
    card.draw();
    count();
  }

  card.addButton("Refund as alice and bob", () => ["alice", "bob"].map(refundAs));
  card.addButton("New invoice", newInvoice);
  newInvoice();
}

for (const texts of DOUBLE_CLICK) {
  addOrderCard("#double-click", texts, { "Double-click to order": 1 });
}
for (const texts of AT_ONCE) addOrderCard("#at-once", texts, { "Send 5 at once": 5, Send: 1 });
TWO_ADMINS.forEach(addRefundCard);
