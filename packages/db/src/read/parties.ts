/** Who paid whom, for lists. Only a transaction's first coins are read, so a line costs the same at any size. */
import type { ScriptHash } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { scriptKeyOf } from "../keys.ts";

/** The scripts on one side of a transaction. */
export interface Side {
  /** The one with the most value. Undefined if there is none. In a block's list, change back to the payer comes last. */
  readonly largest: Uint8Array | undefined;
  readonly count: number;
  /** The side has more coins than were read. */
  readonly partial: boolean;
}

export interface Parties {
  readonly from: Side;
  readonly to: Side;
}

export const COINS_READ = 50;

/** By position. `except` is left out of both sides, as on its own page. */
export async function partiesAt(
  sql: Queryable,
  positions: readonly number[],
  except?: ScriptHash,
): Promise<Map<number, Parties>> {
  const own = except ? scriptKeyOf(except) : null;
  const isPayer = except ? sql`` : sql`script_key is not distinct from i.key,`;
  const side = (table: "inputs" | "outputs"): ReturnType<Queryable["unsafe"]> => sql`
    select count(*)::int as count,
      (array_agg(script_key order by ${table === "outputs" ? isPayer : sql``} value desc, script_key))[1] as key
    from (
      select script_key, sum(value) as value
      from (select script_key, value from ${sql(table)} where tx_id = p.id limit ${COINS_READ}) coins
      where script_key is not null and script_key is distinct from ${own}::uuid group by script_key) scripts`;
  const rows = await sql<
    { id: number; ins: number; outs: number; payers: number; payees: number; payer: Buffer; payee: Buffer }[]
  >`
    select p.id, t.input_count as ins, t.output_count as outs, i.count as payers, o.count as payees,
      (select script_of(script, address) from scripts where script_key = i.key) as payer,
      (select script_of(script, address) from scripts where script_key = o.key) as payee
    from unnest(${positions}::int8[]) p(id),
      lateral (select input_count, output_count from transactions where id = p.id offset 0) t,
      lateral (${side("inputs")}) i, lateral (${side("outputs")}) o`;
  return new Map(
    rows.map(({ id, ins, outs, payers, payees, payer, payee }) => [
      id,
      {
        from: { largest: payer ?? undefined, count: payers, partial: ins > COINS_READ },
        to: { largest: payee ?? undefined, count: payees, partial: outs > COINS_READ },
      },
    ]),
  );
}

/** The addresses that these transactions paid, each once, in the order in which they were first paid. */
export async function addressesPaidAt(sql: Queryable, positions: readonly number[]): Promise<string[]> {
  const rows = await sql<{ address: string | null }[]>`
    select (select address from scripts where script_key = o.script_key)
    from unnest(${positions}::int8[]) p(id), lateral (select script_key from outputs where tx_id = p.id limit 10) o
    group by o.script_key order by min(p.id)`;
  return rows.flatMap(({ address }) => address ?? []);
}
