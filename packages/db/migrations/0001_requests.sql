CREATE TABLE "requests" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "requests_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"at" timestamp with time zone DEFAULT now() NOT NULL,
	"request" jsonb NOT NULL,
	"claimed" boolean DEFAULT false NOT NULL,
	"answer" jsonb
);
--> statement-breakpoint
CREATE TABLE "shelved_transactions" (
	"txid" "bytea" PRIMARY KEY NOT NULL,
	"arrival" bigint NOT NULL,
	"fee" bigint NOT NULL,
	"first_seen" timestamp with time zone NOT NULL,
	"spent" "bytea" NOT NULL,
	"raw" "bytea" NOT NULL
);
