// tar and cpio, through the reader. Checksums and lengths are mended after a change, so that it is the change that is read.
import { crc32 } from "node:zlib";
import { ArchiveReader } from "../../../src/archive/reader.js";
import { ByteQueue } from "../../../src/format/byte-queue.js";
import { bytesContent } from "../../../src/format/codec.js";
import { isCount } from "../../../src/format/count.js";
import { readHeader, writeHeader } from "../../../src/format/cpio/header.js";
import { CPIO_DIALECTS, CPIO_LAYOUTS } from "../../../src/format/cpio/layout.js";
import { encoderFor } from "../../../src/format/encoders.js";
import { dataSize, makeEntry } from "../../../src/format/entry.js";
import { isRecoverable } from "../../../src/format/error.js";
import { SalvagingDecoder } from "../../../src/format/salvage.js";
import { hasValidChecksum, writeChecksum, writeNumber } from "../../../src/format/tar/fields.js";
import { BLOCK, FIELDS, GNU_FIELDS, STAR_FIELDS } from "../../../src/format/tar/layout.js";
import { applyRecords } from "../../../src/format/tar/pax-keywords.js";
import { formatRecords, parseRecords, textRecord } from "../../../src/format/tar/pax-records.js";
import { findPaxSparse } from "../../../src/format/tar/sparse.js";
import * as volumes from "../../../src/format/tar/volume-headers.js";
import { EDGE_NUMBERS, mutate, mutateText, overwrite, type Random, rearrange } from "../random.js";
import { check, chunked, outcomeOf, type Target } from "../target.js";

const LINKED = { device: 1n, number: 2n, links: 2 };
const ENTRIES = [
  { path: "file", size: 40, uname: "ann", gname: "staff", inode: LINKED },
  { path: "link", type: "hardlink", linkTarget: "file" },
  { path: "empty", mtime: 1_500_000_000n, atime: 2n },
  { path: "folder", type: "directory" },
  { path: "pointer", type: "symlink", linkTarget: "target/".repeat(16) },
  { path: `${"long/".repeat(22)}größe`, size: 3 },
  { path: "disk", type: "block-device", deviceMajor: 8, deviceMinor: 1 },
  { path: "old", uid: 2 ** 31, mtime: -(10n ** 18n) },
  { path: "marked", xattrs: new Map([["user.a=b", Buffer.from("c\n")]]), accessAcl: "user::rw-\n" },
].map(makeEntry);

const SPARSE_ENTRIES = [0, 1, 4, 5, 26].map((length) =>
  makeEntry({
    path: "holes",
    size: 99_000,
    extents: Array.from({ length }, (_, i) => ({ offset: i * 999, length: 9 })),
  }),
);

/** The bytes of those of the entries that the format can hold. */
function membersOf(encoder, entries): Buffer[] {
  return entries.flatMap((entry) => {
    const data = Buffer.alloc(dataSize(entry), "d");
    try {
      const { header, padding } = encoder.encode(entry, bytesContent(data));
      return [Buffer.concat([header, data, Buffer.alloc(padding)])];
    } catch (error) {
      if (error.code !== "BALE_DOES_NOT_FIT") throw error;
      return [];
    }
  });
}

function blocksOf(bytes: Uint8Array) {
  return Array.from({ length: bytes.length / BLOCK }, (_, i) => {
    const block = Buffer.from(bytes.subarray(i * BLOCK, (i + 1) * BLOCK));
    return { block, isHeader: hasValidChecksum(block) };
  });
}

const TITLE = { name: "title", mtime: 0 };

function volumeStarts() {
  const starts = [0, 512].flatMap((offset) => [
    { label: "label", continuation: { name: "file", offset, left: 40 } },
    { continuation: { name: "holes", offset, left: 0 } },
  ]);
  return [
    volumes.formatGlobalHeader([textRecord("uname", "bob"), textRecord("comment", "c")], TITLE),
    ...[{ label: "label" }, ...starts].flatMap((start) => [
      volumes.formatGnuVolumeStart(start, 0),
      volumes.formatPaxVolumeStart(start, TITLE, 2),
    ]),
  ].map(blocksOf);
}

function sparseMembers() {
  const paxEncoders = ["0.0", "0.1", "1.0"].map((sparseVersion) =>
    encoderFor("pax", { likeGnuTar: { sparseVersion } }),
  );
  return [encoderFor("gnu"), ...paxEncoders].flatMap((encoder) => membersOf(encoder, SPARSE_ENTRIES)).map(blocksOf);
}

function tarMembers() {
  const plain = ["v7", "ustar", "gnu", "pax"].flatMap((dialect) => membersOf(encoderFor(dialect), ENTRIES));
  return [...plain.map(blocksOf), ...volumeStarts(), ...sparseMembers().filter((blocks) => blocks.length < 5)];
}

const SPARSE_FIELDS = Array.from({ length: 8 }, (_, i) => ({ offset: 386 + 12 * i, length: 12 }));
const HEADER_FIELDS = [FIELDS, GNU_FIELDS, STAR_FIELDS, [FIELDS.size, FIELDS.size]].flatMap(Object.values);
const NUMBERS = [0, 1, 9, 40, 511, 512, 513, 1024, 2 ** 25, 2 ** 33, 2 ** 53, 2 ** 63, 2 ** 70, -1, -512, -(2 ** 63)];
const TYPEFLAGS = Buffer.from("\x0001234567ADKLMSVXgx");

function changeHeader(random: Random, block: Buffer, fields) {
  const field = random.pick(fields);
  const bytes = block.subarray(field.offset, field.offset + field.length);
  const kind = random.below(8);
  if (kind === 0) block[FIELDS.typeflag.offset] = random.pick(TYPEFLAGS);
  else if (kind === 1) block.write(random.pick(["d/\0", "\0", "tar\0"]), random.pick([0, 508]));
  else if (kind === 2) overwrite(random, block);
  else if (kind < 6 && field.length <= 12) writeNumber(block, field, random.pick(NUMBERS));
  else overwrite(random, bytes);
}

const KEYWORDS = [
  ...["path", "linkpath", "size", "uid", "mtime", "atime", "uname", "SCHILY.devmajor", "SCHILY.xattr.user.%3D"],
  ...["name", "major", "realsize", "size", "offset", "numbytes", "map"].map((key) => `GNU.sparse.${key}`),
  ...Object.values(volumes.VOLUME_KEYWORDS),
];

function changeRecords(random: Random, records) {
  const at = random.below(records.length);
  const kind = records.length === 0 ? 0 : random.below(4);
  if (kind === 0) return [...records, textRecord(random.pick(KEYWORDS), random.pick(EDGE_NUMBERS))];
  if (kind === 1) return rearrange(random, records);
  return records.with(at, { key: records[at].key, value: mutateText(random, records[at].value) });
}

/** Changes a block that is no header. Records keep true lengths, and the header before them their true size. */
function changeBody(random: Random, block: Buffer, header: Buffer | undefined) {
  const used = block.subarray(0, block.findLastIndex((byte) => byte !== 0) + 1 || 16);
  const records = header && "xg".includes(String.fromCharCode(header[FIELDS.typeflag.offset])) && parseRecords(used);
  const body = records ? formatRecords(changeRecords(random, records)) : mutateText(random, used);
  block.fill(0).set(body.subarray(0, BLOCK));
  if (!records) return;
  writeNumber(header, FIELDS.size, body.length);
  writeChecksum(header);
}

function changedTar(random: Random, members, fields = HEADER_FIELDS) {
  const blocks = random.oneIn(4) ? rearrange(random, members.flat()) : members.flat();
  const bytes = Buffer.concat([...blocks.map(({ block }) => block)], (blocks.length + 2) * BLOCK);
  const blockAt = (i: number) => bytes.subarray(i * BLOCK, (i + 1) * BLOCK);
  for (let left = blocks.length && 1 + random.below(3); left > 0; left--) {
    const i = random.below(blocks.length);
    if (!blocks[i].isHeader) {
      changeBody(random, blockAt(i), blocks[i - 1]?.isHeader ? blockAt(i - 1) : undefined);
      continue;
    }
    changeHeader(random, blockAt(i), fields);
    if (!random.oneIn(20)) writeChecksum(blockAt(i));
  }
  return random.oneIn(10) ? bytes.subarray(0, random.below(bytes.length)) : bytes;
}

function checkEntry({ entry }) {
  const { size, mode, uid, gid, deviceMajor, deviceMinor, extents = [] } = entry;
  check([size, mode, uid, gid, deviceMajor, deviceMinor].every(isCount), "an entry's numbers are counts");
  check(mode <= 0o7777 && !(entry.path + entry.linkTarget).includes("\0"), "its mode and names can be used");
  check(
    extents.every(({ offset }, i) => i === 0 || offset >= extents[i - 1].offset + extents[i - 1].length),
    "its extents rise",
  );
}

/** Reads to the end or a fatal error. Returns the first error or the kind of end, and an account of all that was met. */
async function read(bytes: Buffer, chunkSize: number, options) {
  const reader = new ArchiveReader(chunked(bytes, chunkSize), options);
  let outcome;
  let account = "";
  for (let steps = 0; ; steps++) {
    check(steps <= bytes.length + 1, "the parser advances");
    try {
      const member = await reader.next();
      if (!member) return { outcome: outcome ?? `an end that is ${reader.end.marker}`, account };
      checkEntry(member);
      const { entry, offset, dataSize } = member;
      account += `${offset} ${entry.path} ${entry.type} ${entry.size} ${entry.extents?.length} ${dataSize}`;
      let [crc, end, count] = [0, 0, 0];
      for (let block; (block = await reader.read()); count += block.data.length) {
        check(block.offset >= end, "blocks rise");
        [crc, end] = [crc32(block.data, crc), block.offset + block.data.length];
      }
      check(count === dataSize && end <= (entry.extents ? entry.size : dataSize), "the data is as long as was said");
      account += ` ${crc}\n`;
    } catch (error) {
      outcome ??= outcomeOf(error).replace(/(middle of|malformed)(?! a header).*/s, "$1");
      account += `${error.message}\n`;
      if (!isRecoverable(error)) return { outcome, account };
    }
  }
}

async function readAnyWay(random: Random, bytes: Buffer, makeOptions = () => ({})) {
  const ignoreZeros = random.oneIn(4);
  const whole = await read(bytes, Infinity, { ignoreZeros, ...makeOptions() });
  if (random.oneIn(4)) {
    const inChunks = await read(bytes, random.pick([61, 512, 700]), { ignoreZeros, ...makeOptions() });
    check(inChunks.account === whole.account, `chunks make no difference:\n${whole.account}\n${inChunks.account}`);
  }
  return whole.outcome;
}

function cpioSamples() {
  return CPIO_DIALECTS.map((dialect) => {
    const encoder = encoderFor(dialect);
    return { layout: CPIO_LAYOUTS[dialect], members: membersOf(encoder, ENTRIES), trailer: encoder.trailer() };
  });
}

const CPIO_NUMBERS = [0, 1, 2, 5, 0o40755, 0o100644, 0o120777, 0o170000, 65535, 2 ** 20, 2 ** 32 - 1, 8 ** 11 - 1];

function changedCpio(random: Random, { layout, members, trailer }) {
  const parts = [...random.several(1, 3, () => random.pick(members)), trailer].map((part) => Buffer.from(part));
  for (let left = 1 + random.below(2); left > 0; left--) {
    const at = random.below(parts.length);
    const header = random.oneIn(4) ? undefined : readHeader(layout, parts[at]);
    if (header)
      writeHeader(layout, { ...header, [random.pick(layout.fields)[0]]: random.pick(CPIO_NUMBERS) }, parts[at]);
    else parts[at] = mutate(random, parts[at], 1);
  }
  return Buffer.concat(parts);
}

const NO_HEADER = /NOT_AN_ARCHIVE|checksum does not match|its magic/;

export const ARCHIVES: Record<string, Target> = {
  tar: {
    shallow: NO_HEADER,
    reaches: [/is whole/, /no valid size/, /its mtime is/, /extensionSize/, /no member after it/, /middle of a header/],
    prepare() {
      const members = tarMembers();
      return (random) =>
        readAnyWay(
          random,
          changedTar(
            random,
            random.several(1, 2, () => random.pick(members)),
          ),
        );
    },
  },
  "sparse-maps": {
    shallow: NO_HEADER,
    reaches: [/is whole/, /sparse map is malformed/, /sparseExtents/],
    prepare() {
      const members = sparseMembers();
      const fields = [...SPARSE_FIELDS, GNU_FIELDS.realSize, FIELDS.size, { offset: 482, length: 1 }];
      return (random) => readAnyWay(random, changedTar(random, [random.pick(members)], fields));
    },
  },
  "pax-records": {
    shallow: /^malformed/,
    reaches: [/^applied/, /^bad size/, /^bad mtime/, /^sparse/],
    prepare: () => (random) => {
      const made = random.several(1, 3, () =>
        textRecord(random.pick(KEYWORDS), random.pick(["1", "20", "1.5", "3,4"])),
      );
      const bytes = formatRecords(changeRecords(random, made));
      const records = parseRecords(random.oneIn(3) ? mutateText(random, bytes) : bytes);
      if (!records) return "malformed";
      check(parseRecords(formatRecords(records))?.length === records.length, "records can be written back");
      const entry = makeEntry({ path: "file" });
      const badKeyword = applyRecords(entry, records);
      checkEntry({ entry });
      return badKeyword ? `bad ${badKeyword}` : findPaxSparse(records) ? "sparse" : "applied";
    },
  },
  "volume-headers": {
    shallow: /^neither/,
    reaches: [/^label/, /continuation/],
    prepare() {
      const starts = volumeStarts();
      return (random) => {
        const input = new ByteQueue();
        input.push(changedTar(random, [random.pick(starts)]));
        const parsing = volumes.readVolumeStart(input);
        let step = parsing.next();
        for (let steps = 0; !step.done; step = parsing.next()) check(steps++ < 10, "it stops at the end of the input");
        return (
          Object.keys(step.value)
            .filter((key) => step.value[key] !== undefined)
            .join() || "neither"
        );
      };
    },
  },
  cpio: {
    shallow: NO_HEADER,
    reaches: [/is whole/, /not as long as it says/, /pathLength/, /match its checksum/, /before its trailer/],
    prepare() {
      const samples = cpioSamples();
      return (random) => readAnyWay(random, changedCpio(random, random.pick(samples)));
    },
  },
  salvage: {
    cases: 200_000,
    shallow: /NOT_AN_ARCHIVE/,
    reaches: [/is whole/, /any known format/, /checksum does not match/],
    prepare() {
      const [members, samples] = [tarMembers(), cpioSamples()];
      return (random) => {
        const archive = random.oneIn(3)
          ? changedCpio(random, random.pick(samples))
          : changedTar(random, [random.pick(members), random.pick(members)]);
        return readAnyWay(random, mutate(random, archive, 1), () => ({ decoder: new SalvagingDecoder() }));
      };
    },
  },
};
