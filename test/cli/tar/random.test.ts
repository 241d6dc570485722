import { expect, test } from "vitest";
import { hasFfi, need, needFfi } from "../../support/programs.js";
import { dice, seeds, withBoth } from "./peer.js";

const NAMES = [
  "a",
  "b.c",
  "B.O",
  "two words",
  "ü",
  "x~",
  ".git",
  "q\\'r",
  "t\\tu",
  "\\xff",
  "-v",
  "[k]",
  "n".repeat(60),
  "m".repeat(101),
];
const SIZES = [0, 1, 511, 512, 513, 5000, 10240, 30000];

/** A script that makes a tree under "top". */
function randomTree({ below, pick }) {
  const folders = ["top"];
  const files = [];
  const taken = new Set();
  const lines = ["mkdir top"];
  for (let count = 6 + below(14); count > 0; count--) {
    const path = `${pick(folders)}/${pick(NAMES)}`;
    if (taken.has(path)) continue;
    taken.add(path);
    const quoted = `$'${path}'`;
    const kind = below(12);
    if (kind < 3) lines.push(`mkdir -m ${pick(["755", "700", "1777", "2775"])} ${quoted}`);
    else if (kind === 3) lines.push(`ln -s -- $'${pick(NAMES)}-gone' ${quoted}`);
    else if (kind === 4 && files.length > 0) lines.push(`ln ${pick(files)} ${quoted}`);
    else if (kind === 5) lines.push(`mkfifo ${quoted}`);
    else if (kind === 6)
      lines.push(
        `truncate -s 200K ${quoted}; echo data | dd of=${quoted} bs=4096 seek=${below(60)} conv=notrunc status=none`,
      );
    else
      lines.push(
        `seq 9999 | head -c ${pick(SIZES)} >${quoted}; chmod ${pick(["644", "600", "755", "4711"])} ${quoted}`,
      );
    if (kind < 3) folders.push(path);
    if (kind > 6) files.push(quoted);
  }
  lines.push("stamp top", ...files.map((file) => `touch -d @${1300000000 + below(2e8)}.${below(100)} ${file}`));
  return lines.join("\n");
}

const FOR_ALL = [
  "--exclude='*.c'",
  "--ignore-case --exclude='*.o'",
  "--numeric-owner",
  "--transform=s/a/A/g",
  "--transform='s,^top,new/top,S'",
  "-v",
  "-v",
  "-R",
  "--show-transformed",
  "--full-time",
  "--quoting-style=c",
  "--quote-chars=w",
];
const FOR_CREATING = [
  "--exclude-vcs",
  "--exclude-backups",
  "-b1",
  "--record-size=4K",
  "--owner=someone:3000",
  "--group=7",
  "--mode=go-rx",
  "--mtime=@1350000000 --clamp-mtime",
  "--hard-dereference",
  "--newer-mtime=@1390000000",
  "--check-links --hard-dereference",
  "--totals",
  "--ignore-failed-read",
];
const FOR_READING = [
  "--strip-components=1",
  "--no-same-permissions",
  "--no-same-owner",
  "--delay-directory-restore",
  "-i",
  "--no-seek",

  "--skip-old-files",
  "--utc",
];
const FORMATS = [
  "gnu",
  "gnu -S",
  "gnu --hole-detection=raw",
  "oldgnu",
  "ustar",
  "v7",
  "pax --pax-option=delete=atime,delete=ctime",
  "pax --sparse-version=0.0 --pax-option=delete=[ac]time",
];

test.for(seeds(30))("tree and options of seed %i give GNU tar's bytes, lines and files", (seed, context) => {
  need(context, "tar");
  const roll = dice(seed);
  const tree = randomTree(roll);
  // Without FFI, bale-tar can find holes only by reading.
  const format = roll.pick(FORMATS).replace(/ -S| --sparse/, hasFfi ? "$&" : " --hole-detection=raw$&");
  const options = (own) => roll.some([...FOR_ALL, ...own], 6).join(" ");
  // GNU tar stores a link whose target is too long with the target cut short, after saying that it does not.
  const avoid = /ustar|v7/.test(format) ? "find top -type l -delete; stamp top; set -- --hard-dereference" : "";
  const { gnu, bale } = withBoth(`${tree}
    ${avoid}
    try -cf a.tar --sort=name -H ${format} "$@" ${options(FOR_CREATING)} top
    try -tf a.tar ${options(FOR_READING)}
    mkdir out
    try -xf a.tar -C out ${options(FOR_READING)}
    try -df a.tar ${roll.some(["-v", "--numeric-owner"], 2).join(" ")}
  `);
  // Without it a program makes FIFOs, and Node cannot give that a name which is not UTF-8.
  if (/\\377.*Cannot mkfifo: Operation not supported/.test(bale.stdout)) needFfi(context);
  expect(gnu.stdout).toContain("status");
  expect(bale).toEqual(gnu);
});
