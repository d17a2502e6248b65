// One route for each line of "Where the user is" in docs/integrations.md.
import { ExpressAuth, getSession, type ExpressAuthConfig } from "@auth/express";
import Credentials from "@auth/express/providers/credentials";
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
import { middlewareFor } from "./middleware.js";
import { announce, port } from "./shop.js";

declare module "express-session" {
  interface SessionData {
    userId: string;
  }
}

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation { pay: Int @debounce(prefix: "pay", windowMs: 60000, replay: true) }`;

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
  new Strategy({ jwtFromRequest, secretOrKey: secret }, ({ sub, tenantId }, done) =>
    done(null, { id: sub, tenantId }),
  ),
);
const authenticate = passport.authenticate("jwt", { session: false });
const ifSignedIn: express.Handler = (req, res, next) =>
  jwtFromRequest(req) ? authenticate(req, res, next) : next();
app.use("/passport", ifSignedIn, await middlewareFor(schemaWith(({ req }) => req.user)));

const ofTenants = schemaWith(({ user }) => [user?.tenantId, user?.id]);
app.use("/tenants", ifSignedIn, await middlewareFor(ofTenants, async ({ user }) => ({ user })));

app.use("/express-session", session({ secret, resave: false, saveUninitialized: true }));
app.post("/express-session/login/:user", (req, res) => {
  req.session.userId = req.params.user;
  res.end();
});
app.use("/express-session", await middlewareFor(schemaWith(({ req }) => req.session.userId)));

const authConfig: ExpressAuthConfig = {
  secret,
  trustHost: true,
  providers: [Credentials({ authorize: ({ name }) => ({ id: name as string }) })],
  callbacks: {
    session: ({ session, token }) => ({ ...session, user: { ...session.user, id: token.sub } }),
  },
};
app.use("/auth", ExpressAuth(authConfig));
app.use(
  "/authjs",
  await middlewareFor(
    schemaWith(({ session }) => session?.user?.id),
    async (req) => ({ session: await getSession(req, authConfig) }),
  ),
);

// With jwtKey, Clerk checks a token by itself. Its API's address is this server, which has no such API.
const clerk = clerkMiddleware({
  jwtKey: process.env.PUBLIC_KEY,
  publishableKey: `pk_live_${btoa("clerk.shop.invalid$")}`,
  secretKey: "sk_live_none",
  apiUrl: `http://127.0.0.1:${port}`,
});
app.use("/clerk", clerk, await middlewareFor(schemaWith(({ req }) => getAuth(req).userId)));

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
