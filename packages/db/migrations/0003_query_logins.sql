CREATE TABLE "query_logins" (
	"purpose" text PRIMARY KEY NOT NULL,
	"role" text NOT NULL,
	"password" text NOT NULL
);
