// The guide's button, in front of the guide's server.
import { once } from "node:events";
import { createServer } from "node:http";
import { build } from "esbuild";
import { afterTest } from "../support/cleanup.js";
import { startGuide, tokenOf } from "../support/guide.js";
import { query } from "../support/http.js";
import { redisForTest } from "../support/stores.js";
import { journal } from "../support/wait.js";
import { useChromium } from "./chromium.js";

const browser = useChromium();

async function serveButton(uri, token) {
  const contents = `
    import { ApolloProvider } from "@apollo/client/react";
    import { createRoot } from "react-dom/client";
    import { OrderButton } from "./examples/guide/OrderButton.tsx";
    import { createClient } from "./examples/guide/client.ts";
    const client = createClient("${uri}", "${token}");
    createRoot(document.querySelector("main")).render(
      <ApolloProvider client={client}><OrderButton item="book" /></ApolloProvider>);`;
  const stdin = { contents, loader: "jsx", resolveDir: "." };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, jsx: "automatic" });
  const server = createServer(({ url }, response) => {
    response.setHeader("content-type", url === "/" ? "text/html" : "text/javascript");
    response.end(url === "/" ? '<main></main><script src="app.js"></script>' : outputFiles[0].text);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("a double click makes one order and shows it, and a refusal is shown too", async () => {
  const redis = await redisForTest();
  const { url } = await startGuide("server.ts", redis);
  const page = await browser.newPage();
  afterTest(() => page.close());
  const [answers, crashes] = [journal(), []];
  page.on("response", (it) => it.request().method() === "POST" && it.json().then(answers.add));
  page.on("pageerror", (error) => crashes.push(error));
  await page.goto(await serveButton(url, tokenOf("alice")));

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
