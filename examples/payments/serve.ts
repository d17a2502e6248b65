// The shop as a server, on PostgreSQL and the Redis at REDIS_URL. README.md has the commands.
import { connectToPostgres } from "./server/database.js";
import { startServer } from "./server/http.js";
import { createSchema } from "./server/schema.js";
import { connectToStripe } from "./server/stripe.js";

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}.`);
  return value;
}

const { url } = await startServer(
  {
    schema: createSchema({
      redis: setting("REDIS_URL"),
      // The key leads to the call's record. docs/operations.md has the commands.
      onEvent: ({ type, key }) => console.log(`${type} ${key}`),
    }),
    db: connectToPostgres(setting("DATABASE_URL")),
    stripe: connectToStripe(setting("STRIPE_URL"), setting("STRIPE_SECRET_KEY")),
    webhookSecret: setting("STRIPE_WEBHOOK_SECRET"),
    // Replace this with your authentication. It believes any name that a caller sends.
    authenticate: (name) => name,
  },
  Number(process.env.PORT ?? 4000),
);
console.log(`Ready at ${url}`);
