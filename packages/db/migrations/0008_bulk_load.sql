-- A bulk load adds these up one part at a time.
ALTER TABLE "script_deltas" RENAME TO "script_deltas_shape";--> statement-breakpoint
CREATE TABLE "script_deltas" (LIKE "script_deltas_shape") PARTITION BY RANGE ("script_key");--> statement-breakpoint
DROP TABLE "script_deltas_shape";--> statement-breakpoint
DO $$
BEGIN
  FOR digit IN 0..15 LOOP
    EXECUTE format(
      'CREATE TABLE %I PARTITION OF script_deltas FOR VALUES FROM (%L) TO (%s) WITH (autovacuum_enabled = false)',
      'script_deltas_' || to_hex(digit), rpad(to_hex(digit), 32, '0'),
      CASE WHEN digit = 15 THEN 'MAXVALUE' ELSE quote_literal(rpad(to_hex(digit + 1), 32, '0')) END);
  END LOOP;
END $$;--> statement-breakpoint
-- Nearly every row of this table is deleted in time, and each miss of the coin cache probes its index.
ALTER TABLE "utxos" SET (autovacuum_vacuum_cost_delay = 0, autovacuum_vacuum_scale_factor = 0.1);
