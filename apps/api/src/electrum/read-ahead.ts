import { ErrorCode, RpcError } from "./json-rpc.ts";

/** Work that is put off until the replies before it have been sent. */
export type Later<Value> = () => Value | Promise<Value>;

export const KEYS_PER_QUERY = 1000;

/** A wallet takes a short answer for the truth, so while there can be no whole one it gets this. */
export function stillIndexing(): RpcError {
  return new RpcError(ErrorCode.busy, "the server is still building its indexes: try again later");
}

interface Slot<Key, Value> {
  readonly key: Key;
  take?: (() => Value) | undefined;
}

/**
 * Turns a run of look-ups into a few queries. Keys are all asked for first and then taken in the same order. Taking
 * one that has not been read reads it along with those behind it, as many as `read` chooses to answer. So a client
 * that stops reading leaves at most one query's rows in memory.
 */
export class ReadAhead<Key, Value> {
  private readonly read: (keys: Key[]) => Promise<readonly Value[]>;
  private readonly unread: Slot<Key, Value>[] = [];

  constructor(read: (keys: Key[]) => Promise<readonly Value[]>) {
    this.read = read;
  }

  ask<Result>(key: Key, present: (value: Value) => Result): Later<Result> {
    const slot: Slot<Key, Value> = { key };
    this.unread.push(slot);
    // Nearly all of a batch has been read by its turn, and then needs no promise.
    const answer = (): Result | Promise<Result> => {
      const { take } = slot;
      if (!take) return this.readMore().then(answer);
      slot.take = undefined;
      return present(take());
    };
    return answer;
  }

  private async readMore(): Promise<void> {
    const keys = this.unread.slice(0, KEYS_PER_QUERY).map(({ key }) => key);
    try {
      const values = await this.read(keys);
      if (values.length === 0) throw stillIndexing();
      for (const [index, slot] of this.unread.splice(0, values.length).entries()) slot.take = () => values[index];
    } catch (error) {
      for (const slot of this.unread.splice(0, keys.length)) {
        slot.take = () => {
          throw error;
        };
      }
    }
  }
}
