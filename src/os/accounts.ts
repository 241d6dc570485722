import type { Accounts } from "./system.js";

/** An archive may name any number of owners; the memory of them must not grow with it. */
const MOST_REMEMBERED = 4096;

function remember<Key, Value>(lookUp: (key: Key) => Value | undefined): (key: Key) => Value | undefined {
  const known = new Map<Key, Value | undefined>();
  return (key) => {
    const value = known.get(key);
    if (value !== undefined || known.has(key)) return value;
    if (known.size >= MOST_REMEMBERED) known.clear();
    return known.set(key, lookUp(key)).get(key);
  };
}

/** The same accounts, each looked up once. */
export function remembering(accounts: Accounts): Accounts {
  return {
    userName: remember((uid: number) => accounts.userName(uid)),
    groupName: remember((gid: number) => accounts.groupName(gid)),
    userId: remember((name: string) => accounts.userId(name)),
    groupId: remember((name: string) => accounts.groupId(name)),
  };
}
