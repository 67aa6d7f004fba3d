CREATE TABLE "blocks" (
	"time" bigint NOT NULL,
	"median_time" bigint NOT NULL,
	"fees" bigint NOT NULL,
	"reward" bigint NOT NULL,
	"chain_tx_count" bigint NOT NULL,
	"utxo_count" bigint NOT NULL,
	"utxo_total" bigint NOT NULL,
	"height" integer PRIMARY KEY NOT NULL,
	"tx_count" integer NOT NULL,
	"size" integer NOT NULL,
	"weight" integer NOT NULL,
	"sigop_cost" integer NOT NULL,
	"scripts_checked" boolean NOT NULL,
	"hash" "bytea" NOT NULL,
	"header" "bytea" NOT NULL,
	"chainwork" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "inputs" (
	"tx_id" bigint NOT NULL,
	"prev_tx_id" bigint NOT NULL,
	"value" bigint NOT NULL,
	"script_key" uuid NOT NULL,
	"vin" integer NOT NULL,
	"prev_vout" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "merkle_tops" (
	"height" integer PRIMARY KEY NOT NULL,
	"nodes" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "outputs" (
	"tx_id" bigint NOT NULL,
	"value" bigint NOT NULL,
	"script_key" uuid,
	"vout" integer NOT NULL,
	"type" smallint NOT NULL,
	"script" "bytea"
);
--> statement-breakpoint
CREATE TABLE "script_deltas" (
	"part" smallint NOT NULL,
	"deltas" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "scripts" (
	"script_key" uuid NOT NULL,
	"balance" bigint NOT NULL,
	"tx_count" integer NOT NULL,
	"funded_count" integer NOT NULL,
	"spent_count" integer NOT NULL,
	"funded_sum" numeric NOT NULL,
	"script" "bytea",
	"address" text COLLATE "C",
	CONSTRAINT "scripts_pkey" PRIMARY KEY("script_key")
);
--> statement-breakpoint
CREATE TABLE "transactions" (
	"id" bigint PRIMARY KEY NOT NULL,
	"fee" bigint NOT NULL,
	"weight" integer NOT NULL,
	"input_count" integer NOT NULL,
	"output_count" integer NOT NULL,
	"txid" "bytea" NOT NULL,
	"spent" "bytea" NOT NULL,
	"raw" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "utxos" (
	"outpoint_key" bigint NOT NULL,
	"tx_id" bigint NOT NULL,
	"value" bigint NOT NULL,
	"script_key" uuid NOT NULL,
	"vout" integer NOT NULL,
	"txid" "bytea" NOT NULL,
	"script" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "block_filters" (
	"height" integer PRIMARY KEY NOT NULL,
	"block_hash" "bytea" NOT NULL,
	"header" "bytea" NOT NULL,
	"filter" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "fee_estimates" (
	"target" integer PRIMARY KEY NOT NULL,
	"fee_rate" double precision NOT NULL
);
--> statement-breakpoint
CREATE TABLE "mempool_inputs" (
	"prev_txid" "bytea" NOT NULL,
	"prev_vout" integer NOT NULL,
	"txid" "bytea" NOT NULL,
	"vin" integer NOT NULL,
	"script_key" uuid NOT NULL,
	"value" bigint NOT NULL,
	CONSTRAINT "mempool_inputs_pkey" PRIMARY KEY("prev_txid","prev_vout")
);
--> statement-breakpoint
CREATE TABLE "mempool_outputs" (
	"txid" "bytea" NOT NULL,
	"vout" integer NOT NULL,
	"script_key" uuid NOT NULL,
	"value" bigint NOT NULL,
	CONSTRAINT "mempool_outputs_pkey" PRIMARY KEY("txid","vout")
);
--> statement-breakpoint
CREATE TABLE "mempool_transactions" (
	"txid" "bytea" PRIMARY KEY NOT NULL,
	"arrival" bigint GENERATED ALWAYS AS IDENTITY (sequence name "mempool_transactions_arrival_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"fee" bigint NOT NULL,
	"weight" integer NOT NULL,
	"first_seen" timestamp with time zone DEFAULT now() NOT NULL,
	"spent" "bytea" NOT NULL,
	"raw" "bytea" NOT NULL
);
--> statement-breakpoint
CREATE TABLE "replacements" (
	"txid" "bytea" PRIMARY KEY NOT NULL,
	"replaced_by" "bytea" NOT NULL,
	"at" timestamp with time zone DEFAULT now() NOT NULL,
	"fee" bigint NOT NULL,
	"spent" "bytea" NOT NULL,
	"raw" "bytea" NOT NULL
);
--> statement-breakpoint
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
--> statement-breakpoint
CREATE TABLE "warnings" (
	"kind" text PRIMARY KEY NOT NULL,
	"message" text NOT NULL,
	"raised_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "query_logins" (
	"purpose" text PRIMARY KEY NOT NULL,
	"role" text NOT NULL,
	"password" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "sightings" (
	"script_key" uuid NOT NULL,
	"value" bigint NOT NULL,
	"seen_at" timestamp with time zone NOT NULL,
	"txid" "bytea" NOT NULL,
	CONSTRAINT "sightings_pkey" PRIMARY KEY("script_key","txid")
);
--> statement-breakpoint
CREATE TABLE "chain_state" (
	"one" boolean PRIMARY KEY DEFAULT true NOT NULL,
	"format" integer NOT NULL,
	"network" text NOT NULL,
	"signet_challenge" "bytea",
	"activation" jsonb,
	"simulated" boolean NOT NULL,
	"height" integer NOT NULL,
	"header_height" integer DEFAULT 0 NOT NULL,
	"indexed" boolean DEFAULT true NOT NULL,
	"revision" bigint DEFAULT 0 NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "chain_state_one_row" CHECK ("chain_state"."one")
);
--> statement-breakpoint
CREATE TABLE "deferred_indexes" (
	"name" text PRIMARY KEY NOT NULL,
	"definition" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "reorgs" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "reorgs_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"at" timestamp with time zone DEFAULT now() NOT NULL,
	"fork_height" integer NOT NULL,
	"depth" integer NOT NULL,
	"old_tip" "bytea" NOT NULL,
	"new_tip" "bytea" NOT NULL,
	"new_height" integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE "side_blocks" (
	"hash" "bytea" PRIMARY KEY NOT NULL,
	"arrival" bigint GENERATED ALWAYS AS IDENTITY (sequence name "side_blocks_arrival_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"height" integer,
	"status" text NOT NULL,
	"reason" text,
	"header" "bytea" NOT NULL,
	"chainwork" "bytea",
	"raw" "bytea",
	"seen_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "block_stats" (
	"subsidy" bigint NOT NULL,
	"totalfee" bigint NOT NULL,
	"minfee" bigint NOT NULL,
	"medianfee" bigint NOT NULL,
	"maxfee" bigint NOT NULL,
	"minfeerate" bigint NOT NULL,
	"maxfeerate" bigint NOT NULL,
	"height" integer PRIMARY KEY NOT NULL,
	"day" date NOT NULL,
	"size" integer NOT NULL,
	"weight" integer NOT NULL,
	"txs" integer NOT NULL,
	"ins" integer NOT NULL,
	"outs" integer NOT NULL,
	"mintxsize" integer NOT NULL,
	"mediantxsize" integer NOT NULL,
	"maxtxsize" integer NOT NULL,
	"total_size" integer NOT NULL,
	"total_weight" integer NOT NULL,
	"swtxs" integer NOT NULL,
	"swtotal_size" integer NOT NULL,
	"swtotal_weight" integer NOT NULL,
	"utxo_increase_actual" integer NOT NULL,
	"utxo_size_inc" integer NOT NULL,
	"utxo_size_inc_actual" integer NOT NULL,
	"total_out" numeric NOT NULL,
	"coin_days_destroyed" numeric(30, 8) NOT NULL,
	"feerate_percentiles" bigint[] NOT NULL,
	"outs_by_type" integer[] NOT NULL,
	"ins_by_type" integer[] NOT NULL
);
--> statement-breakpoint
CREATE TABLE "daily_stats" (
	"day" date PRIMARY KEY NOT NULL,
	"blocks" integer NOT NULL,
	"subsidy" bigint NOT NULL,
	"size" bigint NOT NULL,
	"weight" bigint NOT NULL,
	"txs" bigint NOT NULL,
	"ins" bigint NOT NULL,
	"outs" bigint NOT NULL,
	"swtxs" bigint NOT NULL,
	"total_weight" bigint NOT NULL,
	"totalfee" numeric NOT NULL,
	"total_out" numeric NOT NULL,
	"coin_days_destroyed" numeric(30, 8) NOT NULL,
	"outs_by_type" bigint[] NOT NULL,
	"ins_by_type" bigint[] NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX "blocks_hash" ON "blocks" USING btree ("hash");--> statement-breakpoint
CREATE INDEX "inputs_position" ON "inputs" USING btree ("tx_id") WITH (fillfactor=100);--> statement-breakpoint
CREATE UNIQUE INDEX "inputs_spends" ON "inputs" USING btree ("prev_tx_id","prev_vout");--> statement-breakpoint
CREATE INDEX "inputs_script" ON "inputs" USING btree ("script_key","tx_id");--> statement-breakpoint
CREATE UNIQUE INDEX "outputs_position" ON "outputs" USING btree ("tx_id","vout") WITH (fillfactor=100);--> statement-breakpoint
CREATE INDEX "outputs_script" ON "outputs" USING btree ("script_key","tx_id");--> statement-breakpoint
CREATE INDEX "script_deltas_part" ON "script_deltas" USING btree ("part");--> statement-breakpoint
CREATE INDEX "scripts_address" ON "scripts" USING btree ("address");--> statement-breakpoint
CREATE INDEX "transactions_txid" ON "transactions" USING hash (encode("txid", 'hex')) WITH (fillfactor=100);--> statement-breakpoint
CREATE INDEX "utxos_outpoint" ON "utxos" USING btree ("outpoint_key");--> statement-breakpoint
CREATE INDEX "utxos_script" ON "utxos" USING btree ("script_key","tx_id","vout");--> statement-breakpoint
CREATE INDEX "mempool_inputs_txid" ON "mempool_inputs" USING btree ("txid");--> statement-breakpoint
CREATE INDEX "mempool_inputs_script" ON "mempool_inputs" USING btree ("script_key");--> statement-breakpoint
CREATE INDEX "mempool_outputs_script" ON "mempool_outputs" USING btree ("script_key");--> statement-breakpoint
CREATE INDEX "mempool_transactions_arrival" ON "mempool_transactions" USING btree ("arrival");--> statement-breakpoint
CREATE INDEX "replacements_replaced_by" ON "replacements" USING btree ("replaced_by");--> statement-breakpoint
CREATE INDEX "replacements_at" ON "replacements" USING btree ("at");--> statement-breakpoint
CREATE INDEX "sightings_seen_at" ON "sightings" USING btree ("seen_at");--> statement-breakpoint
CREATE INDEX "side_blocks_height" ON "side_blocks" USING btree ("height");