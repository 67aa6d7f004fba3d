import type { Queryable } from "../connection.ts";

export interface StandbyLag {
  /** False if it has lost the primary, in which case it cannot know how far behind it is. */
  readonly streaming: boolean;
  /** Of log that has arrived and is not yet applied. */
  readonly bytes: number;
  /** The age of the last commit applied, or 0 if it is streaming and has applied all that arrived. Null before any. */
  readonly seconds: number | null;
}

/** Undefined on a primary. */
export async function standbyLag(sql: Queryable): Promise<StandbyLag | undefined> {
  const [lag] = await sql<StandbyLag[]>`
    select streaming, bytes, case when streaming and bytes = 0 then 0
      else extract(epoch from now() - pg_last_xact_replay_timestamp())::float8 end as seconds
    from (select exists (select from pg_stat_wal_receiver) as streaming,
      greatest(pg_last_wal_receive_lsn() - pg_last_wal_replay_lsn(), 0)::int8 as bytes
      where pg_is_in_recovery()) standby`;
  return lag;
}
