-- Signatures and hashes do not compress, and trying costs more than the rest of storing a large transaction.
ALTER TABLE "transactions" ALTER COLUMN "raw" SET STORAGE EXTERNAL;--> statement-breakpoint
ALTER TABLE "side_blocks" ALTER COLUMN "raw" SET STORAGE EXTERNAL;--> statement-breakpoint
ALTER TABLE "merkle_tops" ALTER COLUMN "nodes" SET STORAGE EXTERNAL;--> statement-breakpoint
ALTER TABLE "script_deltas" ALTER COLUMN "deltas" SET STORAGE EXTERNAL;--> statement-breakpoint
-- No plan depends on the values of these, and sorting samples of them is most of the work of ANALYZE.
ALTER TABLE "transactions" ALTER COLUMN "raw" SET STATISTICS 0, ALTER COLUMN "spent" SET STATISTICS 0;--> statement-breakpoint
ALTER TABLE "utxos" ALTER COLUMN "txid" SET STATISTICS 0, ALTER COLUMN "script" SET STATISTICS 0;--> statement-breakpoint
-- Nearly every row of this table is deleted in time, and each miss of the coin cache probes its index.
ALTER TABLE "utxos" SET (autovacuum_vacuum_cost_delay = 0, autovacuum_vacuum_scale_factor = 0.1);--> statement-breakpoint
-- Room for a row's next version on its own page, which spares an update both indexes.
ALTER TABLE "scripts" SET (fillfactor = 96);--> statement-breakpoint
ALTER TABLE "script_deltas" SET (autovacuum_enabled = false, toast.autovacuum_enabled = false);--> statement-breakpoint
-- BIP173: after the "1" come five bits for each letter. The first is the version, and the last six are the checksum.
CREATE FUNCTION segwit_script(address text) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  digits bytea := convert_to(translate(split_part(address, '1', 2),
    'qpzry9x8gf2tvdw0s3jn54khce6mua7l', '@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\]^_'), 'SQL_ASCII') || '\x0000'::bytea;
  version integer := get_byte(digits, 0) & 31;
  size integer := (length(digits) - 9) * 5 / 8;
  script bytea := int2send(((CASE version WHEN 0 THEN 0 ELSE 80 + version END) * 256 + size)::smallint);
BEGIN
  FOR at IN 1..length(digits) - 9 BY 8 LOOP
    script := script || substring(int8send(
      ((get_byte(digits, at) & 31)::bigint << 35) + ((get_byte(digits, at + 1) & 31)::bigint << 30)
      + ((get_byte(digits, at + 2) & 31) << 25) + ((get_byte(digits, at + 3) & 31) << 20)
      + ((get_byte(digits, at + 4) & 31) << 15) + ((get_byte(digits, at + 5) & 31) << 10)
      + ((get_byte(digits, at + 6) & 31) << 5) + (get_byte(digits, at + 7) & 31)) FROM 4);
  END LOOP;
  RETURN substring(script FOR 2 + size);
END $$;--> statement-breakpoint
CREATE FUNCTION script_of(script bytea, address text) RETURNS bytea LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(script, segwit_script(address));
