const CARDS = [
  ["Unguarded", "submitUnguarded", "Every request makes an order."],
  ["Lock", "submitOrder", "A duplicate is refused while the first call runs."],
  ["Window", "quickOrder", "Too quick for a lock alone, so it is refused for 3 s afterwards."],
  ["Replay", "pay", "A duplicate with the same idempotency key gets the first call's order."],
];
const MAX_ROWS = 10;

const user = document.querySelector("#user");
const item = document.querySelector("#item");
const sdl = await (await fetch("/schema.graphql")).text();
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
  return [
    "refused",
    extensions.retryAfterMs ? `retry in ${extensions.retryAfterMs} ms` : "in progress",
  ];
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

function addCard([title, field, about]) {
  const card = copyOf("#card");
  const part = (selector) => card.querySelector(selector);
  const requests = [];
  let idempotencyKey = crypto.randomUUID();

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
      { "x-user": request.user, "Idempotency-Key": idempotencyKey },
    ).then(describe, () => ["failed", "the server did not answer"]);
    request.answeredAt = performance.now();
    draw();
    await count();
  }

  card.setAttribute("aria-label", title);
  part("h2").textContent = title;
  part(".about").textContent = about;
  part("code").textContent = sdl
    .split("\n")
    .find((line) => line.includes(` ${field}(`))
    .trim();
  part(".new-key").hidden = field !== "pay";
  part(".new-key").addEventListener("click", () => (idempotencyKey = crypto.randomUUID()));
  for (const button of card.querySelectorAll("[data-copies]")) {
    button.addEventListener("click", () => Array.from({ length: button.dataset.copies }, send));
  }
  user.addEventListener("change", draw);
  user.addEventListener("change", count);
  setInterval(() => mine().some(({ answeredAt }) => !answeredAt) && draw(), 50);
  document.querySelector("main").append(card);
  count();
}

CARDS.forEach(addCard);
