import { setImmediate as nextTurn } from "node:timers/promises";

const SHARING_A_QUERY = 16;

/**
 * Turns a look-up of many keys, answered in order, into a look-up of one. Keys that are asked for in the same turn of the event loop share
 * a query, so the busier the server is, the less each request costs. Nothing is kept afterwards.
 */
export function gathered<Key, Value>(
  findAll: (keys: readonly Key[]) => Promise<readonly Value[]>,
  most: number = SHARING_A_QUERY,
): (key: Key) => Promise<Value> {
  let open: { keys: Key[]; found: Promise<readonly Value[]> } | undefined;
  return async (key) => {
    if (!open || open.keys.length >= most) {
      const keys: Key[] = [];
      const found = nextTurn().then(() => {
        if (open?.keys === keys) open = undefined;
        return findAll(keys);
      });
      open = { keys, found };
    }
    const place = open.keys.push(key) - 1;
    return (await open.found)[place];
  };
}
