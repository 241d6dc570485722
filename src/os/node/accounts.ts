import { readFileSync } from "node:fs";
import { decodeName } from "../../format/names.js";
import type { Accounts } from "../system.js";

/** The name and number on each line of /etc/passwd or /etc/group. */
function readTable(path: string): { name: string; id: number }[] {
  try {
    const lines = decodeName(readFileSync(path)).matchAll(/^([^:\n]+):[^:\n]*:(\d+):/gm);
    return Array.from(lines, ([, name = "", id]) => ({ name, id: Number(id) }));
  } catch {
    // Without the table, owners go by number, as they do for any account that is not in it.
    return [];
  }
}

/** The local accounts: Node cannot ask the name service. */
export const localAccounts: Accounts = {
  userName: (uid) => readTable("/etc/passwd").find(({ id }) => id === uid)?.name,
  groupName: (gid) => readTable("/etc/group").find(({ id }) => id === gid)?.name,
  userId: (user) => readTable("/etc/passwd").find(({ name }) => name === user)?.id,
  groupId: (group) => readTable("/etc/group").find(({ name }) => name === group)?.id,
};
