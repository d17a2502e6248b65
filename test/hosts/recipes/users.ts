// One route for each line of "Where the user is" in docs/integrations.md, and one for the
// guide's "Guests".
import { ExpressAuth, getSession, type ExpressAuthConfig } from "@auth/express";
import { clerkMiddleware, getAuth } from "@clerk/express";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { createInlineSigningKeyProvider, useJWT } from "@graphql-yoga/plugin-jwt";
import express from "express";
import session from "express-session";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";
import { createYoga } from "graphql-yoga";
import passport from "passport";
import { ExtractJwt, Strategy } from "passport-jwt";
import { secret } from "./accounts.js";
import { memoryAdapter } from "./authjs-adapter.js";
import { middlewareFor } from "./middleware.js";
import { announce, port } from "./shop.js";

declare module "express-session" {
  interface SessionData {
    userId: string;
    cart: string[];
  }
}

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    pay: Int @debounce(prefix: "pay", windowMs: 60000, replay: true)
    signUp: Int @debounce(prefix: "sign-up")
  }`;

function schemaWith(getUser: DebounceOptions["getUser"]) {
  let charges = 0;
  const resolvers = { Mutation: { pay: () => ++charges } };
  return debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    { getUser, anonymous: "reject" },
  );
}

const app = express();

const jwtFromRequest = ExtractJwt.fromAuthHeaderAsBearerToken();
passport.use(
  new Strategy({ jwtFromRequest, secretOrKey: secret }, ({ sub }, done) => done(null, { id: sub })),
);
const authenticate = passport.authenticate("jwt", { session: false });
const ifSignedIn: express.Handler = (req, res, next) =>
  jwtFromRequest(req) ? authenticate(req, res, next) : next();
app.use("/passport", ifSignedIn, await middlewareFor(schemaWith(({ req }) => req.user)));

app.use("/express-session", session({ secret, resave: false, saveUninitialized: true }));
app.post("/express-session/login/:user", (req, res) => {
  req.session.userId = req.params.user;
  res.end();
});
app.use("/express-session", await middlewareFor(schemaWith(({ req }) => req.session.userId)));

const guests: DebounceOptions = {
  getUser: ({ user, sessionId }) => user || (sessionId && ["guest", sessionId]),
};
app.use("/guests", session({ secret, resave: false, saveUninitialized: false }), ifSignedIn);
app.post("/guests/cart", (req, res) => {
  req.session.cart = [];
  res.json(req.sessionID);
});
app.use(
  "/guests",
  await middlewareFor(schemaWith(guests.getUser), async (req) => ({
    user: req.user,
    sessionId: req.session.cart && req.sessionID,
  })),
);

// An OAuth provider of our own, whose code and access token are the user's name.
app.post("/provider/token", express.urlencoded(), (req, res) =>
  res.json({ access_token: req.body.code, token_type: "bearer" }),
);
app.get("/provider/user", (req, res) =>
  res.json({ id: req.get("Authorization")!.replace("Bearer ", "") }),
);
const providers = ["one", "two"].map((id) => ({
  id,
  name: id,
  type: "oauth" as const,
  clientId: "shop",
  clientSecret: secret,
  authorization: `http://127.0.0.1:${port}/provider/authorize`,
  token: `http://127.0.0.1:${port}/provider/token`,
  userinfo: `http://127.0.0.1:${port}/provider/user`,
}));

async function useAuthJs(route: string, settings: Partial<ExpressAuthConfig>) {
  const config = { secret, trustHost: true, providers, ...settings };
  app.use(`/${route}/auth`, ExpressAuth(config));
  app.use(
    `/${route}`,
    await middlewareFor(
      schemaWith(({ session }) => session?.user?.id),
      async (req) => ({ session: await getSession(req, config) }),
    ),
  );
}

const callbacks: ExpressAuthConfig["callbacks"] = {
  jwt: ({ token, account }) =>
    account ? { ...token, sub: `${account.provider}:${account.providerAccountId}` } : token,
  session: ({ session, token }) => ({ ...session, user: { ...session.user, id: token.sub } }),
};
await useAuthJs("authjs", { callbacks });
await useAuthJs("authjs-uncured", { callbacks: { session: callbacks.session } });
await useAuthJs("authjs-adapter", {
  adapter: memoryAdapter(),
  callbacks: {
    session: ({ session, user }) => ({ ...session, user: { ...session.user, id: user.id } }),
  },
});

// With jwtKey, Clerk checks a token by itself. Its API's address is this server, which has no such API.
const clerk = clerkMiddleware({
  jwtKey: process.env.PUBLIC_KEY,
  publishableKey: `pk_live_${btoa("clerk.shop.invalid$")}`,
  secretKey: "sk_live_none",
  apiUrl: `http://127.0.0.1:${port}`,
});
const ofClerk = schemaWith(({ auth }) => (auth.orgId ? [auth.orgId, auth.userId] : auth.userId));
app.use("/clerk", clerk, await middlewareFor(ofClerk, async (req) => ({ auth: getAuth(req) })));

const yoga = createYoga({
  graphqlEndpoint: "/yoga",
  schema: schemaWith(({ jwt }) => jwt?.payload.sub),
  plugins: [
    useJWT({
      signingKeyProviders: [createInlineSigningKeyProvider(secret)],
      tokenVerification: { algorithms: ["HS256"] },
      reject: { missingToken: false, invalidToken: true },
    }),
  ],
});
app.use(yoga.graphqlEndpoint, yoga.requestListener);

app.listen(port, "127.0.0.1", announce);
