// Every format, in both directions, with each peer that knows it.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { isRoot, need } from "../../support/programs.js";
import { snapshot } from "../../support/tree.js";
import { outputOf, workspace } from "./support.js";

const TREE = `
files src/t/{a,odd-,deep/er/file,'two words',$'not\\xffutf8'}
cd src/t; seq 30000 >big; : >empty; mkdir hollow; chmod 750 hollow; chmod 444 odd-
ln a deep/second; ln a third; ln empty empty-too; ln -s deep/er link
${isRoot ? "chown 12:34 big" : ""}
cd ../..; pin src
`;
const SPECIAL_FILES = `mkfifo src/t/pipe; ${isRoot ? "mknod src/t/null c 1 3;" : ""} pin src`;

/** What each peer calls the format, if it writes it. pax writes no extended headers, and cpio reads none. */
const FORMATS = [
  { format: "cpio", pax: "cpio", cpio: "odc", bsdtar: "odc" },
  { format: "bcpio", pax: "bcpio", cpio: "bin", bsdtar: "bin" },
  { format: "sv4cpio", pax: "sv4cpio", cpio: "newc", bsdtar: "newc" },
  { format: "sv4crc", pax: "sv4crc", cpio: "crc" },
  { format: "tar", pax: "tar", cpio: "tar", bsdtar: "v7" },
  { format: "ustar", pax: "ustar", cpio: "ustar", bsdtar: "ustar" },
  { format: "pax", bsdtar: "pax" },
];

const PEERS = {
  pax: { write: (name) => `pax -w -x ${name} t`, read: "pax -r -pe" },
  cpio: { write: (name) => `find t | cpio -o --quiet -H ${name}`, read: "cpio -idm --quiet" },
  bsdtar: { write: (name) => `bsdtar --format ${name} -cf - t`, read: "bsdtar -xpf -" },
};

/** `times` is for GNU cpio, which does not restore those of directories and symlinks. */
function expectToPass(format, write, read, times = "seconds") {
  const { folder, bash } = workspace();
  // Old tar has no special files, and bsdtar puts no FIFO into binary cpio.
  bash(TREE + (format === "tar" || write.includes("--format bin") ? "" : SPECIAL_FILES));
  bash(`(cd src; ${write}) >archive; inside out ${read} <archive`);
  expect(snapshot(join(folder, "out"), { times })).toEqual(snapshot(join(folder, "src"), { times }));
}

describe.each(FORMATS)("$format", (names) => {
  const { format } = names;
  for (const [peer, { write, read }] of Object.entries(PEERS)) {
    test(`is read by ${peer}`, (context) => {
      need(context, peer);
      expectToPass(format, `bale-pax -w -x ${format} t`, read, peer === "cpio" ? "none" : "seconds");
    });

    if (!names[peer]) continue;
    test(`is read as ${peer} writes it`, (context) => {
      need(context, peer);
      expectToPass(format, write(names[peer]), "bale-pax -r -pe");
    });
  }

  test("is added to in its own format", () => {
    const script = `files a c; ln a b; ln c d; bale-pax -w -x ${format} -f x a b; bale-pax -waf x c d
      inside out bale-pax -rf ../x; cat out/*; stat -c %h out/*`;
    expect(outputOf(script)).toBe("a|a|c|c|2|2|2|2");
  });
});

test("GNU cpio agrees with the checksums of sv4crc", (context) => {
  need(context, "cpio");
  const script = "head -c 600000 /dev/urandom >f; bale-pax -w -x sv4crc f | cpio -i --only-verify-crc --quiet 2>&1";
  expect(outputOf(script)).toBe("");
});

test("a little-endian archive goes on in that order", (context) => {
  need(context, "cpio");
  const script = "files a b; echo a | cpio -o --quiet -H bin >x; bale-pax -wa -x bcpio -f x b; cpio -t --quiet <x 2>&1";
  expect(outputOf(script)).toBe("a|b");
});

describe.each(["odc", "newc", "crc"])("three names of one file, by GNU cpio in %s", (dialect) => {
  const archive = `files a; ln a b; ln a c; chmod 444 a; ls | cpio -o --quiet -H ${dialect} >../x`;
  test.for([
    ["a", "a:1:a"],
    ["b", "b:1:a"],
    ["c", "c:1:a"],
    ["-n a b", "a:2:a|b:2:a"],
    ["-c b", "a:2:a|c:2:a"],
    ["-s /b// -s /a/z/", "c:2:a|z:2:a"],
  ])("are whole with %s", ([options, expected], context) => {
    need(context, "cpio");
    const show = 'for f in *; do echo "$f:$(stat -c %h $f):$(<$f)"; done';
    expect(outputOf(`${archive}; rm -f a b c; bale-pax -rf ../x ${options}; ${show}`)).toBe(expected);
  });

  test.for(["a", "b", "c"])("leave an existing %s alone with -k", (kept, context) => {
    need(context, "cpio");
    const script = `${archive}; rm -f a b c; echo mine >${kept}; bale-pax -rkf ../x; cat ${kept}; rm ${kept}; cat *`;
    expect(outputOf(script)).toBe("mine|a|a");
  });
});
