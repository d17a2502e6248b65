import { JwtService } from "@nestjs/jwt";
import SchemaBuilder from "@pothos/core";
import DirectivesPlugin from "@pothos/plugin-directives";
import ScopeAuthPlugin from "@pothos/plugin-scope-auth";
import express from "express";
import { debounceDirectiveTransformer, runDebounced } from "graphql-debounce-directive";
import { banned, charge, secret } from "./accounts.js";
import { middlewareFor } from "./middleware.js";
import { announce, port } from "./shop.js";

const jwt = new JwtService({ secret });

const builder = new SchemaBuilder<{
  Context: { req: express.Request; user: { id: string } };
  AuthScopes: { customer: boolean };
  Directives: {
    debounce: {
      locations: "FIELD_DEFINITION";
      args: { prefix: string; windowMs?: number; replay?: boolean };
    };
  };
}>({
  plugins: [ScopeAuthPlugin, DirectivesPlugin],
  scopeAuth: {
    // The token is read only for a request that needs a scope, so inside the resolver.
    authScopes: async (context) => {
      const token = context.req.get("Authorization")?.replace("Bearer ", "");
      if (token) context.user = { id: (await jwt.verifyAsync(token)).sub };
      return { customer: Boolean(token) && !banned.has(context.user.id) };
    },
  },
});

builder.queryType({ fields: (t) => ({ ok: t.boolean({ resolve: () => true }) }) });
builder.mutationType({});

builder.mutationField("pay", (t) =>
  t.string({
    args: { cents: t.arg.int({ required: true }) },
    authScopes: { customer: true },
    directives: { debounce: { prefix: "pay", windowMs: 60000, replay: true } },
    resolve: (_, { cents }, { user }, info) => runDebounced(info, () => charge(user.id, cents)),
  }),
);

const schema = debounceDirectiveTransformer(builder.toSchema(), { manual: true });

const served = process.env.WITHOUT_MANUAL
  ? debounceDirectiveTransformer(builder.toSchema())
  : schema;
express()
  .post("/login/:user", (req, res) => res.json({ token: jwt.sign({ sub: req.params.user }) }))
  .post("/ban/:user", (req, res) => res.json([...banned.add(req.params.user)]))
  .use("/graphql", await middlewareFor(served))
  .listen(port, "127.0.0.1", announce);
