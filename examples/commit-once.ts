// The resolver fails after its commit, so the lock is freed and the retry runs. It charges nothing.
// Run: npx tsx examples/commit-once.ts
import { readFileSync } from "node:fs";
import { PGlite, type Transaction } from "@electric-sql/pglite";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { graphql, type GraphQLResolveInfo } from "graphql";
import {
  commitOnce,
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";

const db = new PGlite();
await db.exec(readFileSync(new URL("../schema/debounce.sql", import.meta.url), "utf8"));
await db.exec(`
  CREATE TABLE payments (id serial PRIMARY KEY, cents int NOT NULL);
  CREATE TABLE accounts AS SELECT 1000 AS balance`);

async function charge(tx: Transaction, cents: number) {
  await tx.query("UPDATE accounts SET balance = balance - $1", [cents]);
  const sql = "INSERT INTO payments (cents) VALUES ($1) RETURNING id";
  return (await tx.query<{ id: number }>(sql, [cents])).rows[0]!.id;
}

let mails = 0;
function sendReceipt() {
  if (++mails === 1) throw new Error("The mail server is down.");
}

async function pay(
  _: unknown,
  { cents }: { cents: number },
  __: unknown,
  info: GraphQLResolveInfo,
) {
  const id = await db.transaction((tx) =>
    commitOnce(
      info,
      (sql, values) => tx.query(sql, values),
      () => charge(tx, cents),
    ),
  );
  sendReceipt(); // Outside the work, so a retry may do it again.
  return id;
}

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    pay(cents: Int!): ID @debounce(prefix: "pay", lock: LOCAL, replay: true, windowMs: 86400000)
  }`;
const schema = debounceDirectiveTransformer(
  makeExecutableSchema({
    typeDefs: [debounceDirectiveTypeDefs, typeDefs],
    resolvers: { Mutation: { pay } },
  }),
);

for (const attempt of ["call", "retry"]) {
  const contextValue = { user: "alice", idempotencyKey: "checkout-17" };
  const source = "mutation { pay(cents: 500) }";
  const { data, errors } = await graphql({ schema, source, contextValue });
  console.log(`${attempt}: ${errors?.[0]?.message ?? `payment ${data?.pay}`}`);
}
const { rows } = await db.query<{ balance: number }>("SELECT balance FROM accounts");
console.log(`balance: ${rows[0]?.balance}`);
await db.close();
