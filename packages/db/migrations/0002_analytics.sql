-- The `analytics` schema. Once released, a view or function here only ever gains columns, at its end.
--
-- Views join with LEFT JOIN on unique keys, so that Postgres drops each join whose columns a query does not use.
-- A column that people look up by is exactly the expression of an index.
create schema analytics;
comment on schema analytics is 'The active chain and the mempool, in readable form. Amounts are satoshis and days are UTC.';
--> statement-breakpoint
create function uint32_at(bytes bytea, start integer) returns bigint language sql immutable parallel safe
return get_byte(bytes, start) + get_byte(bytes, start + 1) * 256 + get_byte(bytes, start + 2) * 65536
  + get_byte(bytes, start + 3) * 16777216::bigint;

create function display_hash(wire bytea) returns text language sql immutable parallel safe
return regexp_replace(reverse(encode(wire, 'hex')), '(.)(.)', '\2\1', 'g');

create function header_difficulty(header bytea) returns double precision language sql immutable parallel safe
return 65535::double precision / (uint32_at(header, 72) & 16777215) * 256::double precision ^ (29 - get_byte(header, 75));

create function script_type_name(code smallint) returns text language sql immutable parallel safe
return (array['nonstandard', 'pubkey', 'pubkeyhash', 'scripthash', 'multisig', 'nulldata', 'witness_v0_keyhash',
  'witness_v0_scripthash', 'witness_v1_taproot', 'anchor', 'witness_unknown'])[code + 1];
--> statement-breakpoint
create index blocks_hash_hex on blocks using hash (encode(hash, 'hex'));
create index blocks_time on blocks (to_timestamp(time));
create index blocks_day on blocks ((date '1970-01-01' + (time / 86400)::integer), height);
create index mempool_transactions_txid_hex on mempool_transactions using hash (encode(txid, 'hex'));
-- A range of ids would find the same rows, but the planner takes any range in a join for a ninth of the table, and
-- scans it. Equal keys are stored once, so this costs under 7 bytes for each transaction.
create index transactions_height on transactions (((id >> 16)::integer)) with (fillfactor = 100);
-- An index's own statistics go when a bulk load drops it. Without any, the planner takes one txid for 0.5% of the table.
create statistics transactions_txid_values on (encode(txid, 'hex')) from transactions;
create statistics transactions_height_values on (((id >> 16)::integer)) from transactions;
--> statement-breakpoint
create view analytics.blocks as
select
  b.height,
  encode(b.hash, 'hex') as hash,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  to_timestamp(b.median_time) as median_time,
  b.tx_count,
  b.size,
  b.weight,
  s.subsidy,
  b.fees,
  b.reward,
  header_difficulty(b.header) as difficulty,
  uint32_at(b.header, 0) as version,
  lpad(to_hex(uint32_at(b.header, 72)), 8, '0') as bits,
  uint32_at(b.header, 76) as nonce,
  case when b.height > 0 then display_hash(substring(b.header from 5 for 32)) end as previous_hash,
  display_hash(substring(b.header from 37 for 32)) as merkle_root,
  encode(b.chainwork, 'hex') as chainwork,
  b.sigop_cost,
  b.chain_tx_count,
  b.utxo_count,
  b.utxo_total as supply,
  b.scripts_checked
from blocks b
left join block_stats s on s.height = b.height;

comment on view analytics.blocks is 'One row for each block of the active chain.';
comment on column analytics.blocks.height is 'The number of blocks before this one.';
comment on column analytics.blocks.hash is 'The block''s hash.';
comment on column analytics.blocks.time is 'The time in the header. It may be earlier than the previous block''s.';
comment on column analytics.blocks.day is 'The UTC date of that time.';
comment on column analytics.blocks.median_time is 'The median time of this block and the ten before. It never runs backwards.';
comment on column analytics.blocks.tx_count is 'Transactions, the coinbase included.';
comment on column analytics.blocks.size is 'Bytes, witnesses included.';
comment on column analytics.blocks.weight is 'Weight units, of at most 4,000,000.';
comment on column analytics.blocks.subsidy is 'The new satoshis that the block was allowed to create.';
comment on column analytics.blocks.fees is 'The fees of its transactions, in satoshis.';
comment on column analytics.blocks.reward is 'The satoshis that its coinbase paid out: at most subsidy + fees.';
comment on column analytics.blocks.difficulty is 'How many times harder its target is than that of mainnet''s first block.';
comment on column analytics.blocks.version is 'The header''s version, unsigned.';
comment on column analytics.blocks.bits is 'The target in compact form, as hex.';
comment on column analytics.blocks.nonce is 'The header''s nonce.';
comment on column analytics.blocks.previous_hash is 'The parent''s hash. Null for the genesis block.';
comment on column analytics.blocks.merkle_root is 'The root of the tree of its txids.';
comment on column analytics.blocks.chainwork is 'The work of the chain up to and including this block, as hex.';
comment on column analytics.blocks.sigop_cost is 'The cost of its signature operations, of at most 80,000.';
comment on column analytics.blocks.chain_tx_count is 'Transactions in the chain up to and including this block.';
comment on column analytics.blocks.utxo_count is 'Unspent coins after this block.';
comment on column analytics.blocks.supply is 'The satoshis in those coins.';
comment on column analytics.blocks.scripts_checked is 'False if its scripts were skipped under --assume-valid.';
--> statement-breakpoint
create view analytics.transactions as
select
  encode(t.txid, 'hex') as txid,
  (t.id >> 16)::integer as height,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  (t.id & 65535)::integer as tx_index,
  t.id & 65535 = 0 as is_coinbase,
  t.input_count,
  t.output_count,
  (select coalesce(sum(i.value), 0)::bigint from inputs i where i.tx_id = t.id and t.id & 65535 > 0) as input_value,
  (select sum(o.value)::bigint from outputs o where o.tx_id = t.id) as output_value,
  t.fee,
  t.fee::double precision / ((t.weight + 3) / 4) as feerate,
  octet_length(t.raw) as size,
  (t.weight + 3) / 4 as vsize,
  t.weight,
  t.weight < 4 * octet_length(t.raw) as has_witness,
  uint32_at(substring(t.raw from 1 for 4), 0) as version,
  uint32_at(substring(t.raw from octet_length(t.raw) - 3), 0) as locktime,
  t.id as tx_id
from transactions t
left join blocks b on b.height = (t.id >> 16)::integer;

comment on view analytics.transactions is 'One row for each confirmed transaction.';
comment on column analytics.transactions.txid is 'The transaction''s id. Two pairs of early mainnet coinbases share one.';
comment on column analytics.transactions.height is 'The height of the block that holds it.';
comment on column analytics.transactions.time is 'That block''s time.';
comment on column analytics.transactions.day is 'The UTC date of that time.';
comment on column analytics.transactions.tx_index is 'Its place in the block, from 0.';
comment on column analytics.transactions.is_coinbase is 'Whether it is the block''s first transaction, which pays the miner.';
comment on column analytics.transactions.input_count is 'Inputs. A coinbase has one, which spends nothing.';
comment on column analytics.transactions.output_count is 'Outputs.';
comment on column analytics.transactions.input_value is 'The satoshis that it spends. 0 for a coinbase.';
comment on column analytics.transactions.output_value is 'The satoshis that it pays out.';
comment on column analytics.transactions.fee is 'Satoshis. 0 for a coinbase.';
comment on column analytics.transactions.feerate is 'Satoshis for each virtual byte.';
comment on column analytics.transactions.size is 'Bytes, witnesses included.';
comment on column analytics.transactions.vsize is 'Virtual bytes: a quarter of the weight, rounded up.';
comment on column analytics.transactions.weight is 'Weight units.';
comment on column analytics.transactions.has_witness is 'Whether it carries witness data.';
comment on column analytics.transactions.version is 'Its version, unsigned.';
comment on column analytics.transactions.locktime is 'Its lock time: a height below 500,000,000, otherwise a Unix time.';
comment on column analytics.transactions.tx_id is 'The transaction''s place in the chain: height * 65536 + index in the block. The fastest key to join and sort by.';
--> statement-breakpoint
create view analytics.inputs as
select
  encode(t.txid, 'hex') as txid,
  i.vin,
  (t.id >> 16)::integer as height,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  i.value,
  s.address,
  script_type_name(o.type) as script_type,
  encode(script_of(s.script, s.address), 'hex') as script,
  encode(p.txid, 'hex') as prev_txid,
  i.prev_vout,
  (p.id >> 16)::integer as prev_height,
  to_timestamp(pb.time) as prev_time,
  i.tx_id,
  i.prev_tx_id
from inputs i
left join transactions t on t.id = i.tx_id
left join blocks b on b.height = (t.id >> 16)::integer
left join scripts s on s.script_key = i.script_key
left join outputs o on o.tx_id = i.prev_tx_id and o.vout = i.prev_vout
left join transactions p on p.id = i.prev_tx_id
left join blocks pb on pb.height = (p.id >> 16)::integer;

comment on view analytics.inputs is 'One row for each spent coin. Coinbases have none, except the two on mainnet that overwrote an earlier coin (BIP30).';
comment on column analytics.inputs.txid is 'The spending transaction.';
comment on column analytics.inputs.vin is 'The input''s place in it, from 0.';
comment on column analytics.inputs.height is 'The height of the block that spends the coin.';
comment on column analytics.inputs.time is 'That block''s time.';
comment on column analytics.inputs.day is 'The UTC date of that time.';
comment on column analytics.inputs.value is 'The coin''s satoshis.';
comment on column analytics.inputs.address is 'The address. Null for a script that has none, such as pay-to-pubkey.';
comment on column analytics.inputs.script_type is 'Core''s name for the kind of script, such as pubkeyhash or witness_v1_taproot.';
comment on column analytics.inputs.script is 'The script that locked the coin, as hex.';
comment on column analytics.inputs.prev_txid is 'The transaction that made the coin.';
comment on column analytics.inputs.prev_vout is 'The coin''s place among that transaction''s outputs.';
comment on column analytics.inputs.prev_height is 'The height at which the coin was made.';
comment on column analytics.inputs.prev_time is 'The time of the block that made it.';
comment on column analytics.inputs.tx_id is 'The transaction''s place in the chain: height * 65536 + index in the block. The fastest key to join and sort by.';
comment on column analytics.inputs.prev_tx_id is 'The tx_id of the transaction that made the coin.';
--> statement-breakpoint
create view analytics.outputs as
select
  encode(t.txid, 'hex') as txid,
  o.vout,
  (t.id >> 16)::integer as height,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  o.value,
  s.address,
  script_type_name(o.type) as script_type,
  encode(coalesce(o.script, script_of(s.script, s.address)), 'hex') as script,
  o.tx_id & 65535 = 0 as is_coinbase,
  o.script_key is not null as is_spendable,
  i.tx_id is not null as is_spent,
  encode(st.txid, 'hex') as spent_txid,
  i.vin as spent_vin,
  (i.tx_id >> 16)::integer as spent_height,
  to_timestamp(sb.time) as spent_time,
  o.tx_id
from outputs o
left join transactions t on t.id = o.tx_id
left join blocks b on b.height = (t.id >> 16)::integer
left join scripts s on s.script_key = o.script_key
left join inputs i on i.prev_tx_id = o.tx_id and i.prev_vout = o.vout
left join transactions st on st.id = i.tx_id
left join blocks sb on sb.height = (i.tx_id >> 16)::integer;

comment on view analytics.outputs is 'One row for each output of a confirmed transaction, spent or not.';
comment on column analytics.outputs.txid is 'The transaction that made it.';
comment on column analytics.outputs.vout is 'Its place among that transaction''s outputs, from 0.';
comment on column analytics.outputs.height is 'The height of the block that made it.';
comment on column analytics.outputs.time is 'That block''s time.';
comment on column analytics.outputs.day is 'The UTC date of that time.';
comment on column analytics.outputs.value is 'Satoshis.';
comment on column analytics.outputs.address is 'The address. Null for a script that has none, such as pay-to-pubkey.';
comment on column analytics.outputs.script_type is 'Core''s name for the kind of script, such as pubkeyhash or witness_v1_taproot.';
comment on column analytics.outputs.script is 'The script that locks it, as hex.';
comment on column analytics.outputs.is_coinbase is 'Whether it is part of a block''s reward.';
comment on column analytics.outputs.is_spendable is 'False if it never became a coin: OP_RETURN, an oversized script, or the genesis output.';
comment on column analytics.outputs.is_spent is 'Whether a confirmed transaction spends it.';
comment on column analytics.outputs.spent_txid is 'The transaction that spends it, or null.';
comment on column analytics.outputs.spent_vin is 'The input that spends it, or null.';
comment on column analytics.outputs.spent_height is 'The height at which it was spent, or null.';
comment on column analytics.outputs.spent_time is 'The time of the block that spends it, or null.';
comment on column analytics.outputs.tx_id is 'The transaction''s place in the chain: height * 65536 + index in the block. The fastest key to join and sort by.';
--> statement-breakpoint
create view analytics.utxos as
select
  encode(t.txid, 'hex') as txid,
  u.vout,
  (t.id >> 16)::integer as height,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  u.value,
  s.address,
  script_type_name(o.type) as script_type,
  encode(u.script, 'hex') as script,
  u.tx_id & 65535 = 0 as is_coinbase,
  u.tx_id
from utxos u
-- No index of utxos starts with the transaction, so a look-up by txid, height or date finds the script in outputs first.
left join outputs o on o.tx_id = u.tx_id and o.vout = u.vout and o.script_key = u.script_key
left join transactions t on t.id = o.tx_id
left join blocks b on b.height = (t.id >> 16)::integer
left join scripts s on s.script_key = u.script_key;

comment on view analytics.utxos is 'One row for each coin that is unspent at the tip. The mempool is not counted.';
comment on column analytics.utxos.txid is 'The transaction that made it.';
comment on column analytics.utxos.vout is 'Its place among that transaction''s outputs, from 0.';
comment on column analytics.utxos.height is 'The height of the block that made it.';
comment on column analytics.utxos.time is 'That block''s time.';
comment on column analytics.utxos.day is 'The UTC date of that time.';
comment on column analytics.utxos.value is 'Satoshis.';
comment on column analytics.utxos.address is 'The address. Null for a script that has none, such as pay-to-pubkey.';
comment on column analytics.utxos.script_type is 'Core''s name for the kind of script, such as pubkeyhash or witness_v1_taproot.';
comment on column analytics.utxos.script is 'The script that locks it, as hex.';
comment on column analytics.utxos.is_coinbase is 'Whether it is part of a block''s reward.';
comment on column analytics.utxos.tx_id is 'The transaction''s place in the chain: height * 65536 + index in the block. The fastest key to join and sort by.';
--> statement-breakpoint
create view analytics.addresses as
select
  s.address,
  (select script_type_name(o.type) from outputs o where o.script_key = s.script_key order by o.tx_id limit 1) as script_type,
  s.balance,
  s.funded_sum as received,
  s.funded_sum - s.balance as sent,
  s.tx_count,
  s.funded_count - s.spent_count as utxo_count,
  s.funded_count as received_count,
  s.spent_count,
  ((select min(o.tx_id) from outputs o where o.script_key = s.script_key) >> 16)::integer as first_height,
  (greatest(
    (select max(o.tx_id) from outputs o where o.script_key = s.script_key),
    (select max(i.tx_id) from inputs i where i.script_key = s.script_key)) >> 16)::integer as last_height,
  encode(script_of(s.script, s.address), 'hex') as script
from scripts s;

comment on view analytics.addresses is 'One row for each script that has held a coin, with its confirmed totals.';
comment on column analytics.addresses.address is 'The address. Null for a script that has none, such as pay-to-pubkey.';
comment on column analytics.addresses.script_type is 'Core''s name for the kind of script, such as pubkeyhash or witness_v1_taproot.';
comment on column analytics.addresses.balance is 'The satoshis that it holds.';
comment on column analytics.addresses.received is 'The satoshis that were ever paid to it, change included.';
comment on column analytics.addresses.sent is 'The satoshis that were ever spent from it.';
comment on column analytics.addresses.tx_count is 'Transactions that pay it or spend from it.';
comment on column analytics.addresses.utxo_count is 'The coins that it holds.';
comment on column analytics.addresses.received_count is 'The coins that were ever paid to it.';
comment on column analytics.addresses.spent_count is 'The coins that were ever spent from it.';
comment on column analytics.addresses.first_height is 'The height at which it was first paid.';
comment on column analytics.addresses.last_height is 'The height at which it was last paid or spent from.';
comment on column analytics.addresses.script is 'The script, as hex.';
--> statement-breakpoint
create view analytics.address_history as
select
  s.address,
  encode(t.txid, 'hex') as txid,
  (t.id >> 16)::integer as height,
  to_timestamp(b.time) as time,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  sum(m.received)::bigint as received,
  sum(m.sent)::bigint as sent,
  sum(m.received - m.sent)::bigint as net,
  encode(script_of(s.script, s.address), 'hex') as script,
  m.tx_id
from (
  select script_key, tx_id, value as received, 0::bigint as sent from outputs
  union all
  select script_key, tx_id, 0::bigint, value from inputs
) m
join scripts s on s.script_key = m.script_key
join transactions t on t.id = m.tx_id
join blocks b on b.height = (t.id >> 16)::integer
-- A condition on a grouping column is applied before the grouping, where it can use an index.
group by m.tx_id, 1, 2, 3, 4, 5, s.script;

comment on view analytics.address_history is 'One row for each script and each confirmed transaction that pays it or spends from it.';
comment on column analytics.address_history.address is 'The address. Null for a script that has none, such as pay-to-pubkey.';
comment on column analytics.address_history.txid is 'The transaction.';
comment on column analytics.address_history.height is 'The height of the block that holds it.';
comment on column analytics.address_history.time is 'That block''s time.';
comment on column analytics.address_history.day is 'The UTC date of that time.';
comment on column analytics.address_history.received is 'The satoshis that it pays to the script.';
comment on column analytics.address_history.sent is 'The satoshis that it spends from the script.';
comment on column analytics.address_history.net is 'The change in the script''s balance: received - sent.';
comment on column analytics.address_history.script is 'The script, as hex.';
comment on column analytics.address_history.tx_id is 'The transaction''s place in the chain: height * 65536 + index in the block. The fastest key to join and sort by.';
--> statement-breakpoint
create view analytics.mempool as
select
  encode(m.txid, 'hex') as txid,
  m.first_seen,
  m.fee,
  m.fee::double precision / ((m.weight + 3) / 4) as feerate,
  octet_length(m.raw) as size,
  (m.weight + 3) / 4 as vsize,
  m.weight,
  (select count(*)::integer from mempool_inputs i where i.txid = m.txid) as input_count,
  (select sum(i.value)::bigint from mempool_inputs i where i.txid = m.txid) as input_value,
  (select sum(i.value)::bigint from mempool_inputs i where i.txid = m.txid) - m.fee as output_value
from mempool_transactions m;

comment on view analytics.mempool is 'One row for each unconfirmed transaction.';
comment on column analytics.mempool.txid is 'The transaction''s id.';
comment on column analytics.mempool.first_seen is 'When this indexer first saw it.';
comment on column analytics.mempool.fee is 'Satoshis.';
comment on column analytics.mempool.feerate is 'Satoshis for each virtual byte, its ancestors not counted.';
comment on column analytics.mempool.size is 'Bytes, witnesses included.';
comment on column analytics.mempool.vsize is 'Virtual bytes: a quarter of the weight, rounded up.';
comment on column analytics.mempool.weight is 'Weight units.';
comment on column analytics.mempool.input_count is 'Inputs.';
comment on column analytics.mempool.input_value is 'The satoshis that it spends.';
comment on column analytics.mempool.output_value is 'The satoshis that it pays out.';
--> statement-breakpoint
create view analytics.block_stats as
select
  b.height,
  encode(b.hash, 'hex') as blockhash,
  b.time,
  b.median_time as mediantime,
  s.txs,
  s.ins,
  s.outs,
  s.subsidy,
  s.totalfee,
  coalesce(s.totalfee / nullif(s.txs - 1, 0), 0) as avgfee,
  s.minfee,
  s.medianfee,
  s.maxfee,
  coalesce(s.totalfee * 4 / nullif(s.total_weight, 0), 0) as avgfeerate,
  s.minfeerate,
  s.maxfeerate,
  s.feerate_percentiles,
  coalesce(s.total_size / nullif(s.txs - 1, 0), 0) as avgtxsize,
  s.mintxsize,
  s.mediantxsize,
  s.maxtxsize,
  s.total_out,
  s.total_size,
  s.total_weight,
  s.swtxs,
  s.swtotal_size,
  s.swtotal_weight,
  s.outs - s.ins as utxo_increase,
  s.utxo_increase_actual,
  s.utxo_size_inc,
  s.utxo_size_inc_actual,
  date '1970-01-01' + (b.time / 86400)::integer as day,
  s.coin_days_destroyed::double precision as coin_days_destroyed,
  s.outs_by_type[1] as outs_nonstandard,
  s.outs_by_type[2] as outs_pubkey,
  s.outs_by_type[3] as outs_pubkeyhash,
  s.outs_by_type[4] as outs_scripthash,
  s.outs_by_type[5] as outs_multisig,
  s.outs_by_type[6] as outs_nulldata,
  s.outs_by_type[7] as outs_witness_v0_keyhash,
  s.outs_by_type[8] as outs_witness_v0_scripthash,
  s.outs_by_type[9] as outs_witness_v1_taproot,
  s.outs_by_type[10] as outs_anchor,
  s.outs_by_type[11] as outs_witness_unknown,
  s.ins_by_type[1] as ins_nonstandard,
  s.ins_by_type[2] as ins_pubkey,
  s.ins_by_type[3] as ins_pubkeyhash,
  s.ins_by_type[4] as ins_scripthash,
  s.ins_by_type[5] as ins_multisig,
  s.ins_by_type[7] as ins_witness_v0_keyhash,
  s.ins_by_type[8] as ins_witness_v0_scripthash,
  s.ins_by_type[9] as ins_witness_v1_taproot,
  s.ins_by_type[10] as ins_anchor,
  s.ins_by_type[11] as ins_witness_unknown
from blocks b
join block_stats s on s.height = b.height;

comment on view analytics.block_stats is 'Bitcoin Core''s getblockstats for each block, then counts by script type and coin-days destroyed. As in Core, figures for fees and sizes leave the coinbase out, and quotients are rounded down.';
comment on column analytics.block_stats.height is 'The block''s height.';
comment on column analytics.block_stats.blockhash is 'The block''s hash.';
comment on column analytics.block_stats.time is 'The time in the header, in Unix seconds.';
comment on column analytics.block_stats.mediantime is 'The median time of this block and the ten before, in Unix seconds.';
comment on column analytics.block_stats.txs is 'Transactions, the coinbase included.';
comment on column analytics.block_stats.ins is 'Inputs, the coinbase''s left out.';
comment on column analytics.block_stats.outs is 'Outputs, the coinbase''s included.';
comment on column analytics.block_stats.subsidy is 'The new satoshis that the block was allowed to create.';
comment on column analytics.block_stats.totalfee is 'All fees, in satoshis.';
comment on column analytics.block_stats.avgfee is 'The mean fee.';
comment on column analytics.block_stats.minfee is 'The lowest fee.';
comment on column analytics.block_stats.medianfee is 'The median fee.';
comment on column analytics.block_stats.maxfee is 'The highest fee.';
comment on column analytics.block_stats.avgfeerate is 'All fees over all virtual bytes, in sat/vB.';
comment on column analytics.block_stats.minfeerate is 'The lowest fee rate, in sat/vB.';
comment on column analytics.block_stats.maxfeerate is 'The highest fee rate, in sat/vB.';
comment on column analytics.block_stats.feerate_percentiles is 'The fee rates at the 10th, 25th, 50th, 75th and 90th percentile of weight, in sat/vB. [3] is the median.';
comment on column analytics.block_stats.avgtxsize is 'The mean transaction''s bytes.';
comment on column analytics.block_stats.mintxsize is 'The smallest transaction''s bytes.';
comment on column analytics.block_stats.mediantxsize is 'The median transaction''s bytes.';
comment on column analytics.block_stats.maxtxsize is 'The largest transaction''s bytes.';
comment on column analytics.block_stats.total_out is 'The satoshis in all outputs but the coinbase''s.';
comment on column analytics.block_stats.total_size is 'The bytes of all transactions but the coinbase.';
comment on column analytics.block_stats.total_weight is 'The weight of all transactions but the coinbase.';
comment on column analytics.block_stats.swtxs is 'Transactions with witness data.';
comment on column analytics.block_stats.swtotal_size is 'The bytes of those with witness data.';
comment on column analytics.block_stats.swtotal_weight is 'The weight of those with witness data.';
comment on column analytics.block_stats.utxo_increase is 'Outputs less inputs.';
comment on column analytics.block_stats.utxo_increase_actual is 'The change in the number of coins: unspendable outputs are left out.';
comment on column analytics.block_stats.utxo_size_inc is 'The bytes of the outputs made less those spent, as Core counts them.';
comment on column analytics.block_stats.utxo_size_inc_actual is 'The same, with unspendable outputs left out.';
comment on column analytics.block_stats.day is 'The UTC date of the block''s time.';
comment on column analytics.block_stats.coin_days_destroyed is 'The sum, over the spent coins, of each one''s BTC times the days since the block that made it.';
comment on column analytics.block_stats.outs_nonstandard is 'Outputs of type nonstandard.';
comment on column analytics.block_stats.outs_pubkey is 'Outputs of type pubkey.';
comment on column analytics.block_stats.outs_pubkeyhash is 'Outputs of type pubkeyhash.';
comment on column analytics.block_stats.outs_scripthash is 'Outputs of type scripthash.';
comment on column analytics.block_stats.outs_multisig is 'Outputs of type multisig.';
comment on column analytics.block_stats.outs_nulldata is 'Outputs of type nulldata.';
comment on column analytics.block_stats.outs_witness_v0_keyhash is 'Outputs of type witness_v0_keyhash.';
comment on column analytics.block_stats.outs_witness_v0_scripthash is 'Outputs of type witness_v0_scripthash.';
comment on column analytics.block_stats.outs_witness_v1_taproot is 'Outputs of type witness_v1_taproot.';
comment on column analytics.block_stats.outs_anchor is 'Outputs of type anchor.';
comment on column analytics.block_stats.outs_witness_unknown is 'Outputs of type witness_unknown.';
comment on column analytics.block_stats.ins_nonstandard is 'Spent coins of type nonstandard.';
comment on column analytics.block_stats.ins_pubkey is 'Spent coins of type pubkey.';
comment on column analytics.block_stats.ins_pubkeyhash is 'Spent coins of type pubkeyhash.';
comment on column analytics.block_stats.ins_scripthash is 'Spent coins of type scripthash.';
comment on column analytics.block_stats.ins_multisig is 'Spent coins of type multisig.';
comment on column analytics.block_stats.ins_witness_v0_keyhash is 'Spent coins of type witness_v0_keyhash.';
comment on column analytics.block_stats.ins_witness_v0_scripthash is 'Spent coins of type witness_v0_scripthash.';
comment on column analytics.block_stats.ins_witness_v1_taproot is 'Spent coins of type witness_v1_taproot.';
comment on column analytics.block_stats.ins_anchor is 'Spent coins of type anchor.';
comment on column analytics.block_stats.ins_witness_unknown is 'Spent coins of type witness_unknown.';
--> statement-breakpoint
create view analytics.daily_stats as
select
  d.day,
  d.blocks,
  (select min(b.height) from blocks b where date '1970-01-01' + (b.time / 86400)::integer = d.day) as first_height,
  last.height as last_height,
  d.txs,
  d.ins,
  d.outs,
  d.swtxs,
  d.size,
  d.weight,
  d.subsidy,
  d.totalfee,
  coalesce(d.totalfee::double precision * 4 / nullif(d.total_weight, 0), 0) as avgfeerate,
  d.total_out,
  header_difficulty(last.header) as difficulty,
  last.utxo_total as supply,
  last.utxo_count,
  d.coin_days_destroyed::double precision as coin_days_destroyed,
  d.outs_by_type[1] as outs_nonstandard,
  d.outs_by_type[2] as outs_pubkey,
  d.outs_by_type[3] as outs_pubkeyhash,
  d.outs_by_type[4] as outs_scripthash,
  d.outs_by_type[5] as outs_multisig,
  d.outs_by_type[6] as outs_nulldata,
  d.outs_by_type[7] as outs_witness_v0_keyhash,
  d.outs_by_type[8] as outs_witness_v0_scripthash,
  d.outs_by_type[9] as outs_witness_v1_taproot,
  d.outs_by_type[10] as outs_anchor,
  d.outs_by_type[11] as outs_witness_unknown,
  d.ins_by_type[1] as ins_nonstandard,
  d.ins_by_type[2] as ins_pubkey,
  d.ins_by_type[3] as ins_pubkeyhash,
  d.ins_by_type[4] as ins_scripthash,
  d.ins_by_type[5] as ins_multisig,
  d.ins_by_type[7] as ins_witness_v0_keyhash,
  d.ins_by_type[8] as ins_witness_v0_scripthash,
  d.ins_by_type[9] as ins_witness_v1_taproot,
  d.ins_by_type[10] as ins_anchor,
  d.ins_by_type[11] as ins_witness_unknown
from daily_stats d
left join blocks last on last.height = (select max(b.height) from blocks b where date '1970-01-01' + (b.time / 86400)::integer = d.day);

comment on view analytics.daily_stats is 'One row for each UTC day that has a block, by the times in the headers.';
comment on column analytics.daily_stats.day is 'The date.';
comment on column analytics.daily_stats.blocks is 'Blocks.';
comment on column analytics.daily_stats.first_height is 'The day''s lowest height. Around midnight, the heights of two days can overlap.';
comment on column analytics.daily_stats.last_height is 'The day''s highest height.';
comment on column analytics.daily_stats.txs is 'Transactions, coinbases included.';
comment on column analytics.daily_stats.ins is 'Inputs, those of coinbases left out.';
comment on column analytics.daily_stats.outs is 'Outputs.';
comment on column analytics.daily_stats.swtxs is 'Transactions with witness data, coinbases left out.';
comment on column analytics.daily_stats.size is 'The bytes of the blocks.';
comment on column analytics.daily_stats.weight is 'The weight of the blocks.';
comment on column analytics.daily_stats.subsidy is 'The new satoshis that the blocks were allowed to create.';
comment on column analytics.daily_stats.totalfee is 'All fees, in satoshis.';
comment on column analytics.daily_stats.avgfeerate is 'All fees over all virtual bytes, in sat/vB, not rounded.';
comment on column analytics.daily_stats.total_out is 'The satoshis in all outputs but those of coinbases.';
comment on column analytics.daily_stats.difficulty is 'The difficulty of the day''s last block.';
comment on column analytics.daily_stats.supply is 'The satoshis in unspent coins after the day''s last block.';
comment on column analytics.daily_stats.utxo_count is 'Unspent coins after the day''s last block.';
comment on column analytics.daily_stats.coin_days_destroyed is 'The sum, over the spent coins, of each one''s BTC times the days since the block that made it.';
comment on column analytics.daily_stats.outs_nonstandard is 'Outputs of type nonstandard.';
comment on column analytics.daily_stats.outs_pubkey is 'Outputs of type pubkey.';
comment on column analytics.daily_stats.outs_pubkeyhash is 'Outputs of type pubkeyhash.';
comment on column analytics.daily_stats.outs_scripthash is 'Outputs of type scripthash.';
comment on column analytics.daily_stats.outs_multisig is 'Outputs of type multisig.';
comment on column analytics.daily_stats.outs_nulldata is 'Outputs of type nulldata.';
comment on column analytics.daily_stats.outs_witness_v0_keyhash is 'Outputs of type witness_v0_keyhash.';
comment on column analytics.daily_stats.outs_witness_v0_scripthash is 'Outputs of type witness_v0_scripthash.';
comment on column analytics.daily_stats.outs_witness_v1_taproot is 'Outputs of type witness_v1_taproot.';
comment on column analytics.daily_stats.outs_anchor is 'Outputs of type anchor.';
comment on column analytics.daily_stats.outs_witness_unknown is 'Outputs of type witness_unknown.';
comment on column analytics.daily_stats.ins_nonstandard is 'Spent coins of type nonstandard.';
comment on column analytics.daily_stats.ins_pubkey is 'Spent coins of type pubkey.';
comment on column analytics.daily_stats.ins_pubkeyhash is 'Spent coins of type pubkeyhash.';
comment on column analytics.daily_stats.ins_scripthash is 'Spent coins of type scripthash.';
comment on column analytics.daily_stats.ins_multisig is 'Spent coins of type multisig.';
comment on column analytics.daily_stats.ins_witness_v0_keyhash is 'Spent coins of type witness_v0_keyhash.';
comment on column analytics.daily_stats.ins_witness_v0_scripthash is 'Spent coins of type witness_v0_scripthash.';
comment on column analytics.daily_stats.ins_witness_v1_taproot is 'Spent coins of type witness_v1_taproot.';
comment on column analytics.daily_stats.ins_anchor is 'Spent coins of type anchor.';
comment on column analytics.daily_stats.ins_witness_unknown is 'Spent coins of type witness_unknown.';
--> statement-breakpoint
create view analytics.reorgs as
select
  r.id,
  r.at as time,
  r.fork_height,
  r.depth,
  encode(r.old_tip, 'hex') as old_tip,
  r.fork_height + r.depth as old_height,
  encode(r.new_tip, 'hex') as new_tip,
  r.new_height
from reorgs r;

comment on view analytics.reorgs is 'One row for each time that this indexer took blocks off its chain.';
comment on column analytics.reorgs.id is 'Grows with each reorg.';
comment on column analytics.reorgs.time is 'When it happened here.';
comment on column analytics.reorgs.fork_height is 'The height of the last block that stayed.';
comment on column analytics.reorgs.depth is 'The blocks that were taken off.';
comment on column analytics.reorgs.old_tip is 'The hash of the tip before.';
comment on column analytics.reorgs.old_height is 'The height of the tip before.';
comment on column analytics.reorgs.new_tip is 'The hash of the tip after.';
comment on column analytics.reorgs.new_height is 'The height of the tip after.';
--> statement-breakpoint
create function analytics.btc(satoshis numeric) returns numeric language sql immutable parallel safe
return round(satoshis * 0.00000001, 8);
comment on function analytics.btc is 'Satoshis as exact BTC.';

create function analytics.height_at(moment timestamptz) returns integer language sql stable parallel safe
return (select b.height from analytics.blocks b where b.time <= moment order by b.time desc, b.height desc limit 1);
comment on function analytics.height_at is 'The height of the block with the latest time at or before a moment. Null before the genesis block.';

create function analytics.balance_at(address text, height bigint) returns bigint language sql stable strict parallel safe
return (
  (select coalesce(sum(o.value), 0) from analytics.outputs o
    where o.address = balance_at.address and o.tx_id < (balance_at.height + 1) * 65536)
  - (select coalesce(sum(i.value), 0) from analytics.inputs i
    where i.address = balance_at.address and i.tx_id < (balance_at.height + 1) * 65536));
comment on function analytics.balance_at is 'The satoshis that an address held after the block at a height.';

-- Postgres inlines this into the calling query, so that a condition on its columns can use an index.
create function analytics.utxos_at(height bigint) returns setof analytics.utxos language sql stable parallel safe
begin atomic
  select o.txid, o.vout, o.height, o.time, o.day, o.value, o.address, o.script_type, o.script, o.is_coinbase, o.tx_id
  from analytics.outputs o
  where o.is_spendable and o.tx_id < (utxos_at.height + 1) * 65536
    and (o.spent_height is null or o.spent_height > utxos_at.height);
end;
comment on function analytics.utxos_at is 'The coins that were unspent after the block at a height, with the columns of utxos.';
