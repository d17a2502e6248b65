// One payment from the click to the commit, as docs/payments.md tells it.
// Run: npx tsx examples/payments/main.ts
import { readFileSync } from "node:fs";
import { PGlite } from "@electric-sql/pglite";
import { LocalLockStore } from "graphql-debounce-directive";
import { createClient, openCheckout } from "./apollo-client.js";
import { startFakeProvider } from "./fake-provider.js";
import { providerAt } from "./provider.js";
import { createSchema } from "./schema.js";
import { startServer } from "./server.js";

const db = new PGlite();
for (const file of ["graphql-debounce-directive/schema/debounce.sql", "./tables.sql"]) {
  await db.exec(readFileSync(new URL(import.meta.resolve(file)), "utf8"));
}

const fakeProvider = await startFakeProvider(({ card }) =>
  card === "expired" ? "declined" : "succeeded",
);
const server = await startServer({
  // Locks live in the Redis at REDIS_URL. Without one, this keeps them in the process.
  schema: createSchema(process.env.REDIS_URL ? {} : { stores: { REDIS: new LocalLockStore() } }),
  db,
  provider: providerAt(fakeProvider.url),
  // A stand-in for your authentication.
  authenticate: (authorization) => (authorization === "Bearer demo" ? "alice" : undefined),
});

const client = createClient(server.url, "Bearer demo");
const show = (label: string, value: unknown) => console.log(`${label}: ${JSON.stringify(value)}`);

let pay = openCheckout(client);
show("expired card", await pay({ cents: 500, card: "expired" }));

pay = openCheckout(client); // A decline uses up its key.
const order = { cents: 500, card: "visa" };
const [first, second] = await Promise.all([pay(order), pay(order)]);
show("click", first);
show("double click", second);
show("later retry", await pay(order));

show(
  "charges",
  fakeProvider.charges.map(({ id, cents }) => ({ id, cents })),
);
show("wallets", (await db.query("SELECT * FROM wallets")).rows);

await server.stop();
await fakeProvider.stop();
