// The guide's button and its advice on keys, in front of the guide's server.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { build } from "esbuild";
import { afterTest } from "../support/cleanup.js";
import { startGuide, tokenOf } from "../support/guide.js";
import { query } from "../support/http.js";
import { redisForTest } from "../support/stores.js";
import { deferred, journal } from "../support/wait.js";
import { useChromium } from "./chromium.js";

const browser = useChromium();

const buttonsFor = (items) => `
  import { gql } from "@apollo/client";
  import { ApolloProvider, useQuery } from "@apollo/client/react";
  import { createRoot } from "react-dom/client";
  import { OrderButton } from "./examples/guide/OrderButton.tsx";
  const ORDERS = gql("{ orders { id item } }");
  function Orders() {
    const { data } = useQuery(ORDERS);
    return data && <h1>Orders: {data.orders.map(({ item }) => item).join()}</h1>;
  }
  createRoot(document.querySelector("main")).render(
    <ApolloProvider client={client}>
      <Orders />
      ${items.map((item) => `<OrderButton item="${item}" />`).join("")}
    </ApolloProvider>);`;

// A form that treats its idempotency key as "A retry" says.
const [newKey] = readFileSync("docs/guide.md", "utf8").match(/(?<=`)crypto\.\w+\(.*?(?=`)/);
const CREDIT_FORM = `
  import { gql } from "@apollo/client";
  import { mutateWithRetries } from "./examples/guide/client.ts";
  const mutation = gql("mutation ($cents: Int!, $key: String!) { buyCredit(cents: $cents, idempotencyKey: $key) }");
  const key = sessionStorage.getItem("key") ?? ${newKey};
  sessionStorage.setItem("key", key);
  window.buy = async (cents) => {
    try {
      const { data } = await mutateWithRetries(client, { mutation, variables: { cents, key } });
      sessionStorage.removeItem("key");
      return data.buyCredit;
    } catch (error) {
      const code = error.errors?.[0].extensions.code;
      if (code === "IDEMPOTENCY_KEY_MISMATCH") sessionStorage.removeItem("key");
      return code;
    }
  };`;

async function servePage(uri, script) {
  const contents = `
    import { createClient } from "./examples/guide/client.ts";
    const client = createClient("${uri}", "${tokenOf("alice")}");
    ${script}`;
  const stdin = { contents, loader: "jsx", resolveDir: "." };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, jsx: "automatic" });
  const server = createServer(({ url }, response) => {
    response.setHeader("content-type", url === "/" ? "text/html" : "text/javascript");
    response.end(url === "/" ? '<main></main><script src="app.js"></script>' : outputFiles[0].text);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  return `http://shop.test:${server.address().port}`;
}

/** Opens a page over plain HTTP. `answers` has those to its mutations. */
async function open(script) {
  const redis = await redisForTest();
  const { url } = await startGuide("server.ts", redis);
  const page = await browser.newPage();
  afterTest(() => page.close());
  const [answers, crashes] = [journal(), []];
  page.on("response", (it) => {
    if (it.request().postData()?.includes("submitOrder")) it.json().then(answers.add);
  });
  page.on("pageerror", (error) => crashes.push(error));
  await page.goto(await servePage(url, script));
  expect(crashes).toEqual([]);
  return { redis, url, page, answers, crashes };
}

test("a double click makes one order and shows it, and a refusal is shown too", async () => {
  const { redis, url, page, answers, crashes } = await open(buttonsFor(["book"]));

  await page.getByRole("button").dblclick({ delay: 60 });
  await answers.reaches(2);
  expect(answers.entries).toMatchObject(Array(2).fill({ data: { submitOrder: { id: "1" } } }));
  await page.getByText("Order 1 is placed.").waitFor();
  expect(await query(url, "{ orders { id } }")).toEqual({ data: { orders: [{ id: "1" }] } });

  await redis.stop();
  await page.getByRole("button").click();
  await page.getByText("The operation was not run.").waitFor();
  expect(crashes).toEqual([]);
});

test("a double click adds its order to the list once, and the next order is added too", async () => {
  const { page, answers } = await open(buttonsFor(["book", "pen"]));
  await page.getByRole("heading").waitFor();

  await page.getByRole("button").first().dblclick({ delay: 60 });
  await answers.reaches(2);
  await page.getByRole("button").last().click();
  await page.getByText("Order 2 is placed.").waitFor();
  await page.getByRole("heading", { name: "pen" }).waitFor();
  expect(await page.getByRole("heading").textContent()).toBe("Orders: book,pen");
});

describe("a key in sessionStorage, on a page with no crypto.randomUUID", () => {
  let page, url;
  const buy = (cents) => page.evaluate(`buy(${cents})`);
  beforeEach(async () => {
    ({ page, url } = await open(CREDIT_FORM));
    expect(await page.evaluate("typeof crypto.randomUUID")).toBe("undefined");
  });

  /** The server books the purchase, but the user reloads before its answer comes. */
  async function buyAndReload(cents) {
    const booked = deferred();
    await page.route(url, (route) => booked.resolve(route.fetch({ url })), { times: 1 });
    await page.evaluate(`void buy(${cents})`);
    expect(await (await booked.promise).json()).toEqual({ data: { buyCredit: cents } });
    await page.reload();
  }

  test("covers a late second click, and not the next purchase", async () => {
    expect(await buy(5)).toBe(5);
    expect(await buy(5)).toBe(5);
    await page.reload();
    expect(await buy(5)).toBe(10);
  });

  test("covers a retry after a reload", async () => {
    await buyAndReload(5);
    expect(await buy(5)).toBe(5);
  });

  test("is replaced after a mismatch", async () => {
    await buyAndReload(5);
    expect(await buy(7)).toBe("IDEMPOTENCY_KEY_MISMATCH");
    await page.reload();
    expect(await buy(7)).toBe(12);
  });
});
