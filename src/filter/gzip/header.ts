import { viewOf } from "../../format/bytes.js";
import { nodeZlib } from "../../os/on-need.js";
import { damaged } from "../errors.js";
import type { Input } from "../input.js";
import { need } from "../members.js";
import { GZIP_HEADER } from "./member.js";

const FLAG = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 } as const;

/** Checks and consumes the header of a member. */
export async function skipHeader(input: Input): Promise<void> {
  let crc = 0;
  async function take(length: number): Promise<DataView> {
    const bytes = await need("gzip", input, length);
    if (length > 0) crc = nodeZlib().crc32(bytes, crc);
    input.consume(length);
    return viewOf(bytes);
  }
  async function takeString(): Promise<void> {
    for (let end = -1; end < 0;) {
      const bytes = await peekSome(input);
      end = bytes.indexOf(0);
      await take(end < 0 ? bytes.length : end + 1);
    }
  }

  const flags = (await take(GZIP_HEADER.length)).getUint8(3);
  if (flags & FLAG.reserved) throw damaged("gzip", "unknown header flags set");
  if (flags & FLAG.extra) await take((await take(2)).getUint16(0, true));
  if (flags & FLAG.name) await takeString();
  if (flags & FLAG.comment) await takeString();
  const expected = crc & 0xffff;
  if (flags & FLAG.headerCrc && (await take(2)).getUint16(0, true) !== expected)
    throw damaged("gzip", "header crc mismatch");
}

export async function peekSome(input: Input): Promise<Uint8Array> {
  await need("gzip", input, 1);
  return input.buffered;
}
