CREATE TABLE "block_filters" (
	"height" integer PRIMARY KEY NOT NULL,
	"block_hash" "bytea" NOT NULL,
	"header" "bytea" NOT NULL,
	"filter" "bytea" NOT NULL
);
