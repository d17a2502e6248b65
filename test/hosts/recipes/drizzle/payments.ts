import { integer, pgTable, serial } from "drizzle-orm/pg-core";

export const payments = pgTable("payments", {
  id: serial().primaryKey(),
  cents: integer().notNull(),
});
