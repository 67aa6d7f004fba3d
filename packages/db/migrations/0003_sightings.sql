CREATE FUNCTION record_sightings() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO sightings (script_key, value, seen_at, txid)
  SELECT script_key, value, (SELECT first_seen FROM mempool_transactions t WHERE t.txid = net.txid), txid
  FROM (
    SELECT script_key, txid, sum(value) - (
      -- OFFSET 0 keeps the look-up on the txid, however busy the script is.
      SELECT coalesce(sum(i.value), 0)
      FROM (SELECT script_key, value FROM mempool_inputs WHERE txid = a.txid OFFSET 0) i
      WHERE i.script_key = a.script_key) AS value
    FROM added a GROUP BY script_key, txid) net
  WHERE value > 0
  ON CONFLICT DO NOTHING;
  -- A little at a time, so that the first write after a long stop is not slow.
  DELETE FROM sightings WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM sightings WHERE seen_at < now() - interval '14 days' ORDER BY seen_at
    LIMIT 1000 + (SELECT count(*) FROM added)));
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER mempool_outputs_sightings AFTER INSERT ON mempool_outputs
REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION record_sightings();
