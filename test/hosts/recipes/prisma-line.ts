import { PrismaPg } from "@prisma/adapter-pg";
import { PrismaClient, type Prisma } from "@prisma/client";
import type { GraphQLResolveInfo } from "graphql";
import { commitOnce } from "graphql-debounce-directive";
import pg from "pg";

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
export const prisma = new PrismaClient({
  adapter: new PrismaPg(pool, { schema: process.env.PRISMA_SCHEMA }),
  transactionOptions: {
    maxWait: 60_000,
    isolationLevel: process.env.ISOLATION as Prisma.TransactionIsolationLevel,
  },
});

export type Work<T> = (tx: Prisma.TransactionClient) => Promise<T>;

export async function commitWithPrisma<T>(info: GraphQLResolveInfo, work: Work<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await prisma.$transaction(
        (tx) =>
          commitOnce(
            info,
            (text, values) => tx.$queryRawUnsafe(text, ...values),
            () => work(tx),
          ),
        { timeout: 2 ** 31 - 1 },
      );
    } catch (error) {
      const isConflict = /write ?conflict|Code: `40001`/i.test(String(error));
      if (!isConflict || attempt === 5) throw error;
    }
  }
}
