import { constants } from "node:os";
import { viewOf } from "../../format/bytes.js";
import { decodeName } from "../../format/names.js";
import type { Accounts } from "../system.js";
import { type Call, cString, type Libc } from "./calls.js";

// `struct passwd` and `struct group` both start with a pointer to the name, one to the password, and the number.
const RECORD_SIZE = 64;
const ID_OFFSET = 16;
/** A group's record lists all its members, so it can be long. */
const LARGEST_TEXT = 1 << 24;

/** Asks the C library, so that accounts from LDAP and the like are known too. */
export function libcAccounts(libc: Libc): Accounts {
  function lookUp(call: Call, key: number | string): { name: string; id: number } | undefined {
    const record = new Uint8Array(new ArrayBuffer(RECORD_SIZE));
    const found = new BigUint64Array(new ArrayBuffer(8));
    for (let size = 4096; size <= LARGEST_TEXT; size *= 4) {
      const text = new Uint8Array(size);
      const status = call(typeof key === "number" ? key : cString(key), record, text, text.length, found);
      if (status === constants.errno.ERANGE) continue;
      if (status !== 0 || found[0] === 0n) return undefined;
      const start = Number(viewOf(record).getBigUint64(0, true) - libc.addressOf(text));
      const name = decodeName(text.subarray(start, text.indexOf(0, start)));
      return { name, id: viewOf(record).getUint32(ID_OFFSET, true) };
    }
    return undefined;
  }

  const { calls } = libc;
  return {
    userName: (uid) => lookUp(calls.getpwuid_r, uid)?.name,
    groupName: (gid) => lookUp(calls.getgrgid_r, gid)?.name,
    userId: (name) => lookUp(calls.getpwnam_r, name)?.id,
    groupId: (name) => lookUp(calls.getgrnam_r, name)?.id,
  };
}
