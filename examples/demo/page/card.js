// What all cards share: their texts, their buttons, and the timeline of their requests.
const MAX_ROWS = 10;

export const textAt = async (path) => (await fetch(path)).text();
const sdl = await textAt("/schema.graphql");
const copyOf = (template) =>
  document.querySelector(template).content.firstElementChild.cloneNode(true);

export async function post(query, variables, headers) {
  const response = await fetch("/graphql", {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify({ query, variables }),
  });
  return { ...(await response.json()), isReplay: response.headers.has("Idempotent-Replayed") };
}

function describe({ data, errors, isReplay }, detailOf) {
  if (!errors) return [isReplay ? "replayed" : "ran", detailOf(data)];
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

/** The timeline shows the requests that pass `isShown`. */
export function addCard(parent, [title, field, about], isShown) {
  const card = copyOf("#card");
  const part = (selector) => card.querySelector(selector);
  const requests = [];
  const draw = () => drawTimeline(part("ol"), requests.filter(isShown).slice(-MAX_ROWS));

  card.setAttribute("aria-label", title);
  part("h3").textContent = title;
  part(".about").textContent = about;
  part("code").textContent = sdl.match(`\\b${field}\\(.*(\\s+@.*)?`)[0];
  setInterval(() => requests.some(({ answeredAt }) => !answeredAt) && draw(), 50);
  document.querySelector(parent).append(card);

  return {
    draw,
    showTotal: (text) => (part(".totals").textContent = text),
    addButton(label, onClick) {
      const button = document.createElement("button");
      button.textContent = label;
      button.addEventListener("click", onClick);
      part(".controls").append(button);
    },
    async follow(facts, response, detailOf) {
      const request = { ...facts, state: "waiting", detail: "", sentAt: performance.now() };
      requests.push(request);
      draw();
      [request.state, request.detail] = await response.then(
        (answer) => describe(answer, detailOf),
        () => ["failed", "the server did not answer"],
      );
      request.answeredAt = performance.now();
      draw();
    },
  };
}
