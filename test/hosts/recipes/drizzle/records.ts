import { pgTable, text, timestamp } from "drizzle-orm/pg-core";

export { payments } from "./payments.js";

export const debounceRecords = pgTable("debounce_records", {
  key: text().primaryKey(),
  record: text().notNull(),
  expires: timestamp({ withTimezone: true }).notNull(),
});
