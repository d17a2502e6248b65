// A nested write under our line for Prisma, and under the usual one, which retries P2034.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { Prisma } from "@prisma/client";
import type { GraphQLResolveInfo } from "graphql";
import {
  commitOnce,
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { commitWithPrisma, pool, prisma, type Work } from "./prisma-line.js";
import { serve, type Context } from "./serve.js";
import { pause } from "./shop.js";

const DEFAULT_TIMEOUT_MS = 5000;

const commitNaively: typeof commitWithPrisma = async (info, work) => {
  for (let attempt = 1; ; attempt++) {
    try {
      return await prisma.$transaction((tx) =>
        commitOnce(
          info,
          (text, values) => tx.$queryRawUnsafe(text, ...values),
          () => work(tx),
        ),
      );
    } catch (error) {
      const isConflict =
        error instanceof Prisma.PrismaClientKnownRequestError && error.code === "P2034";
      if (!isConflict || attempt === 5) throw error;
    }
  }
};

async function decline(label: string) {
  await pause(label);
  // By the next turn of the event loop, Prisma has queued its ROLLBACK.
  setImmediate(() => console.log(`declined ${label}`));
  throw new Error("declined");
}

/** `label` names the call in what this process prints. */
function withdrawal(fault: Context["fault"], label: string): Work<number> {
  let tries = 0;
  return async (tx) => {
    // Timers of one length fire in the order in which they were set, so Prisma's has fired by then.
    if (fault === "tell-time") {
      setTimeout(() => console.log(`overdue ${label}`), DEFAULT_TIMEOUT_MS);
    }
    if (fault === "statement-timeout") await tx.$executeRaw`SET LOCAL statement_timeout = 500`;
    const isFirstTry = ++tries === 1;
    if (fault === "pause-before" && isFirstTry) await pause(label);
    const write = tx.account.update({
      where: { id: 1 },
      data: { balance: { decrement: 500 }, entries: { create: { cents: 500 } } },
    });
    if (fault === "throw-beside") await Promise.all([write, decline(label)]);
    return (await write).balance;
  };
}

const resolverOf =
  (commit: typeof commitWithPrisma) =>
  (_: unknown, _args: unknown, { fault, idempotencyKey }: Context, info: GraphQLResolveInfo) =>
    commit(info, withdrawal(fault, String(idempotencyKey)));

const REPLAY = '@debounce(prefix: "pay", windowMs: 600000, replay: true)';
const typeDefs = `
  type Query { connectionsInUse: Int }
  type Mutation { naive: Int ${REPLAY}, safe: Int ${REPLAY} }`;
const resolvers = {
  Query: { connectionsInUse: () => pool.totalCount - pool.idleCount },
  Mutation: { naive: resolverOf(commitNaively), safe: resolverOf(commitWithPrisma) },
};

await serve(
  debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  ),
);
