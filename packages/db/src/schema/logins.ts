import { pgTable, text } from "drizzle-orm/pg-core";

/** This database's read-only roles. They are kept here so that a standby knows them too. Only the owner can read it. */
export const queryLogins = pgTable("query_logins", {
  /** See `LoginPurpose`. */
  purpose: text("purpose").primaryKey(),
  role: text("role").notNull(),
  password: text("password").notNull(),
});
