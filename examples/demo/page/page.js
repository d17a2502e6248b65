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
const MAX_ROWS = 10;

const user = document.querySelector("#user");
const item = document.querySelector("#item");
const textAt = async (path) => (await fetch(path)).text();
const sdl = await textAt("/schema.graphql");
document.querySelector("#locks").textContent = `Locks are kept ${await textAt("/locks")}`;
const copyOf = (template) =>
  document.querySelector(template).content.firstElementChild.cloneNode(true);

async function post(query, variables, headers) {
  const response = await fetch("/graphql", {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify({ query, variables }),
  });
  return { ...(await response.json()), isReplay: response.headers.has("Idempotent-Replayed") };
}

function describe({ data, errors, isReplay }) {
  if (!errors) return [isReplay ? "replayed" : "ran", `order ${data.order.id}: ${data.order.item}`];
  const [{ message, extensions }] = errors;
  if (extensions?.code !== "DUPLICATE_OPERATION") return ["failed", message];
  return ["refused", extensions.reason === "COMPLETED" ? "already done" : "in progress"];
}

function drawTimeline(list, requests) {
  const start = requests[0]?.sentAt;
  const endOf = (request) => request.answeredAt ?? performance.now();
  const span = Math.max(2500, ...requests.map((request) => endOf(request) - start));
  const rows = requests.map((request) => {
    const row = copyOf("#request");
    row.className = row.querySelector(".state").textContent = request.state;
    row.querySelector(".detail").textContent = request.detail;
    const { style } = row.querySelector(".bar");
    style.marginLeft = `${(100 * (request.sentAt - start)) / span}%`;
    style.width = `${(100 * (endOf(request) - request.sentAt)) / span}%`;
    return row;
  });
  list.replaceChildren(...rows);
}

/** `buttons` gives the label of each button, and how many requests one click on it sends. */
function addCard(parent, [title, field, about], buttons) {
  const card = copyOf("#card");
  const part = (selector) => card.querySelector(selector);
  const requests = [];
  const keyHeader = {};

  const mine = () => requests.filter((request) => request.user === user.value);
  const draw = () => drawTimeline(part("ol"), mine().slice(-MAX_ROWS));

  // The count comes from the server's list of orders, not from what the answers claimed.
  async function count() {
    const asked = user.value;
    const { data } = await post("{ orders { madeBy } }", {}, { "x-user": asked }).catch(() => ({}));
    if (asked !== user.value) return;
    const made = data?.orders.filter(({ madeBy }) => madeBy === field).length ?? "unknown";
    part(".totals").textContent = `Orders really made for ${asked}: ${made}`;
  }

  async function send() {
    const request = { user: user.value, state: "waiting", detail: "", sentAt: performance.now() };
    requests.push(request);
    draw();
    [request.state, request.detail] = await post(
      `mutation ($item: String!) { order: ${field}(item: $item) { id item } }`,
      { item: item.value },
      { "x-user": request.user, ...keyHeader },
    ).then(describe, () => ["failed", "the server did not answer"]);
    request.answeredAt = performance.now();
    draw();
    await count();
  }

  function addButton(label, onClick) {
    const button = document.createElement("button");
    button.textContent = label;
    button.addEventListener("click", onClick);
    part(".controls").append(button);
  }

  card.setAttribute("aria-label", title);
  part("h3").textContent = title;
  part(".about").textContent = about;
  part("code").textContent = sdl.match(`\\b${field}\\(.*(\\s+@.*)?`)[0];
  for (const [label, length] of Object.entries(buttons)) {
    addButton(label, () => Array.from({ length }, send));
  }
  if (field === "pay") {
    const newKey = () => (keyHeader["Idempotency-Key"] = crypto.randomUUID());
    addButton("New idempotency key", newKey);
    newKey();
  }
  user.addEventListener("change", draw);
  user.addEventListener("change", count);
  setInterval(() => mine().some(({ answeredAt }) => !answeredAt) && draw(), 50);
  document.querySelector(parent).append(card);
  count();
}

for (const card of DOUBLE_CLICK) addCard("#double-click", card, { "Double-click to order": 1 });
for (const card of AT_ONCE) addCard("#at-once", card, { "Send 5 at once": 5, Send: 1 });
