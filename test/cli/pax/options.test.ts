// Each case is a script, and the lines that it prints.
import { describe, expect, test } from "vitest";
import { hasFfi, need, needRoot, run } from "../../support/programs.js";
import { outputOf } from "./support.js";

function cases(title, table, prepare = () => {}) {
  describe(title, () => {
    test.for(table)("%s", ([, script, expected], context) => {
      prepare(context);
      if (expected instanceof RegExp) expect(outputOf(script)).toMatch(expected);
      else expect(outputOf(script)).toBe(expected);
    });
  });
}

const ARCHIVE = "files d/a.c d/e/b.c f; bale-pax -wdf x d d/a.c d/e d/e/b.c f f;";
const OLD_AND_NEW = `files old new; bale-pax -wf x old new; mkdir out; echo mine | tee out/{old,new} >/dev/null
  touch -d 2001-01-01 out/old; touch -d 2020-01-01 out/new;`;

cases("patterns", [
  ["a star crosses slashes", `${ARCHIVE} bale-pax -f x '*.c'`, "d/a.c|d/e/b.c"],
  ["a directory brings what is in it", `${ARCHIVE} bale-pax -f x d/e`, "d/e|d/e/b.c"],
  ["-d", `${ARCHIVE} bale-pax -df x d/e`, "d/e"],
  ["-c", `${ARCHIVE} bale-pax -cf x d/e f`, "d|d/a.c"],
  ["-n", `${ARCHIVE} bale-pax -nf x f '*/e' '*.c'`, "d/a.c|d/e|d/e/b.c|f"],
  ["no match", `${ARCHIVE} fails bale-pax -f x d/a.c 'z*'`, "d/a.c|pax: These patterns were not matched:|z*"],
  ["-0", `${ARCHIVE} bale-pax -0f x f | tr '\\0' +`, "f+f+"],
  [
    "-n waits for a member that -u selects",
    `for y in 1 2 3; do echo $y >f; touch -d 201$y-01-01 f; bale-pax -w$([ $y = 1 ] || echo a)f x f; done
     touch -d 2011-06-01 f; bale-pax -runf x f; cat f`,
    "2",
  ],
]);

cases("listing", [
  [
    "-v",
    "files a; ln a b; ln -s a c; pin c; bale-pax -w a b c | bale-pax -v | sed -E 's/^(.{13}) \\S+ +\\S+ +/\\1 /'",
    [
      "-rw-r--r--  1 2 Mar 13  2011 a",
      "-rw-r--r--  2 0 Mar 13  2011 b == a",
      "lrwxrwxrwx  1 0 Mar 13  2011 c => a",
      "pax: ustar vol 1, 3 files, 10240 bytes read, 0 bytes written.",
    ].join("|"),
  ],
  ["a recent time", "touch a; bale-pax -w a | bale-pax -v", / \d\d:\d\d a\|/],
  [
    "compression is found out",
    "files a; bale-pax -wz a | tee x | bale-pax; gzip -d <x | bale-pax; bale-pax -z <x",
    "a|a|a",
  ],
]);

cases("renaming", [
  ["the first that matches", `${ARCHIVE} bale-pax -s /f/g/ -s /g/h/ -nf x f`, "g"],
  ["g and p", "files banana; bale-pax -w -s '/\\(a\\)n/[\\1]/gp' -f x banana 2>&1", "banana >> b[a][a]a"],
  ["to nothing", `${ARCHIVE} bale-pax -s '/^d.*//' -f x`, "f|f"],
  [
    "links follow",
    "files a; ln a b; ln -s a c; bale-pax -w a b c | inside o bale-pax -rs/a/z/; cat o/{b,c,z}",
    "a|a|a",
  ],
  ["patterns see the old name", `${ARCHIVE} inside o bale-pax -r -s /f/g/ -f ../x f; ls o`, "g"],
]);

cases("newer files", [
  ["-k", `${OLD_AND_NEW} inside out bale-pax -rkf ../x; cat out/{old,new}`, "mine|mine"],
  ["-u", `${OLD_AND_NEW} inside out bale-pax -ruf ../x; cat out/{old,new}`, "old|mine"],
  ["-u in copy mode", `${OLD_AND_NEW} bale-pax -rwu old new out; cat out/{old,new}`, "old|mine"],
  ["-u comes before -s", `${OLD_AND_NEW} bale-pax -rwu -s /old/new/ old out; cat out/new`, "old"],
  [
    "-Z comes after -s",
    `${OLD_AND_NEW} bale-pax -rwZ -s /old/new/ -s /new/old/ old new out; cat out/{old,new}`,
    "new|mine",
  ],
  ["-D", `${OLD_AND_NEW} sleep .05; chmod 600 new; bale-pax -rwD old new out; cat out/{old,new}`, "mine|new"],
  ["-Y", `${OLD_AND_NEW} sleep .05; chmod 600 old; bale-pax -rwY -s /old/new/ old out; cat out/new`, "old"],
  ["-Y or -Z", `${OLD_AND_NEW} sleep .05; chmod 600 new; bale-pax -rwYZ old new out; cat out/{old,new}`, "old|new"],
  [
    "-a -u",
    "touch a b; bale-pax -wf x a b; touch -d tomorrow b; touch c; bale-pax -wauf x a b c; bale-pax <x",
    "a|b|b|c",
  ],
  ["-T", "files a; touch b; bale-pax -w a b | bale-pax -T 1103130706.40,1103130706.40", "a"],
  [
    "-T by change time",
    "files a; bale-pax -w -T 2001010000/c a | bale-pax; fails bale-pax -wT 2001010000 a",
    /^a\|.*not selected:\|a$/,
  ],
]);

cases("preserving", [
  [
    "modes",
    `files a; chmod 4766 a; bale-pax -wf x a
     for p in a p e; do inside $p.d bale-pax -rp$p -f ../x; stat -c %a $p.d/a; done`,
    "744|766|4766",
  ],
  [
    "the last letter wins",
    "files a; mkdir o p; bale-pax -rwpeme a o; bale-pax -rwpem a p; find o/a p/a -mtime +9",
    "o/a",
  ],
  ["access times", "files a; mkdir o p; bale-pax -rwt a o; bale-pax -rwt -pa a p; find a o/a p/a -atime +9", "a|o/a"],
  ["-t", "files d/a; touch -ad @5 d d/a; bale-pax -wtf x d; stat -c %X d d/a", "5|5"],
  ["a directory in use keeps its mode", "files d/a o/d/b; chmod 700 o/d; bale-pax -rw d o; stat -c %a o/d", "700"],
  ["zeros become holes", "truncate -s 8M a; bale-pax -w a | inside o bale-pax -r; cmp a o/a; stat -c %b o/a", "0"],
]);

cases(
  "owners",
  [
    [
      "-U and -G",
      "files a b c; chown 7:8 a; chown 7:9 b; bale-pax -w a b c | bale-pax -U '#7' -U root -G '#9' -G '#0'",
      "b|c",
    ],
    ["-p o", "files a; chown 7:8 a; mkdir o p; bale-pax -rwpo a o; bale-pax -rw a p; stat -c %u:%g {o,p}/a", "7:8|0:0"],
    [
      "a number too large",
      "files a b; chown 70000 a; fails bale-pax -wx bcpio -f x a b; bale-pax <x",
      /uid of 70000\|b$/,
    ],
  ],
  needRoot,
);

const LINKED = "files real/a other; ln -s ../other real/in; ln -s real top;";
const KINDS = "| bale-pax -v -o listopt=%.1M%F | grep -v vol | sort";

cases("writing", [
  ["-P", `${LINKED} bale-pax -wLP top ${KINDS}`, "ltop"],
  ["-H", `${LINKED} bale-pax -wH top ${KINDS}`, "-top/a|dtop|ltop/in"],
  ["-L", `${LINKED} ln -s gone real/lost; bale-pax -wL top ${KINDS}`, "-top/a|-top/in|dtop|ltop/lost"],
  ["a loop", "mkdir d; ln -s . d/up; fails bale-pax -wLf x d; bale-pax <x", /leads back to d\|d$/],
  ["names from standard input", "files 'a b' c; printf 'a b\\n\\nc' | bale-pax -w | bale-pax", "a b|c"],
  ["-0", "files $'a\\nb'; printf 'a\\nb\\0' | bale-pax -w0 | bale-pax -0 | tr '\\n\\0' +-", "a+b-"],
  ["-b", "files a; for b in 512 3k 5b 2x2048; do bale-pax -wb $b a | wc -c; done", "2048|3072|2560|4096"],
  ["-a keeps the block size", "files a; bale-pax -wb 3k -f x a; bale-pax -waf x a a; wc -c <x", "6144"],
  ["nodir", "files d/a; bale-pax -wx tar -o write_opt=nodir d | bale-pax", "d/a"],
  ["a name too long", "files $(repeat n 101) b; fails bale-pax -wf x n* b; bale-pax <x", /a name this long\|b$/],
  ["a FIFO in old tar", "files b; mkfifo a; fails bale-pax -wx tar -f x a b; bale-pax <x", /a fifo\|b$/],
  ["the archive itself", "files a; bale-pax -wf x . 2>&1; bale-pax <x", /not stored in itself\|.\|.\/a$/],
  ["nothing to store", "fails bale-pax -wf x absent >/dev/null; ls", ""],
  ["-v", "files a; bale-pax -wvf x a 2>&1", "a|pax: ustar vol 1, 1 files, 0 bytes read, 10240 bytes written."],
]);

test("-X stores a mount point, and nothing in it", (context) => {
  if (run("unshare", ["-rm", "true"]).status !== 0) context.skip("needs mount namespaces");
  const mounted = "mount -t tmpfs none d/m; touch d/m/a; bale-pax -wX d | bale-pax; bale-pax -w d | bale-pax";
  expect(outputOf(`mkdir -p d/m; unshare -rm sh -ec '${mounted}'`)).toBe("d|d/m|d|d/m|d/m/a");
});

cases("what is not appended to stays as it was", [
  ...[
    ["another format", "bale-pax -wx cpio -f x a", /Cannot mix/],
    ["a compressed archive", "bale-pax -wzf x a", /it is compressed/],
    ["a cut archive", "bale-pax -wf x a; truncate -s 1024 x", /without its trailer/],
    ["a damaged archive", "bale-pax -wf x a a; poke x 1024 X", /damaged archive/],
  ].map(([title, make, said]) => [title, `files a; ${make}; cp x y; fails bale-pax -wax ustar -f x a; cmp x y`, said]),
]);

cases("extracting stays inside", [
  ["..", "files a; bale-pax -ws ,^,../up-, a | inside o fails bale-pax -r; ls", /contains '..'\|a\|o$/],
  ["an absolute name", "files a; bale-pax -w $PWD/a >x; rm a; inside o bale-pax -rf ../x; cat o/$PWD/a; ls", "a|o|x"],
  ["an absolute name that lies here", "files a; bale-pax -w $PWD/a >x; rm a; bale-pax -rf x; ls", "a|x"],
  [
    "a symlink from the archive",
    "files d/a; mkdir far; ln -s ../far l; bale-pax -wx cpio -s ,^d,l, l d/a | inside o fails bale-pax -r; ls far",
    /leads outside the destination$/,
  ],
]);

cases("wrong calls", [
  ...[
    ["-Q", /Invalid option -Q/],
    ["-f", /needs a value/],
    ["-wx zip", /Unknown -x format/],
    ["-rp z", /Invalid -p/],
    ["-wk", /-k in write mode/],
    ["-wb 1000", /block size/],
    ["-wb 64k", /block size/],
    ["-wB 100", /write limit/],
    ["-E many", /error limit/],
    ["-waz", /while appending/],
    ["-rw", /Destination/],
    ["-U no-such-user", /no-such-user/],
    ["-f absent", /absent: Cannot open/],
    ["", /standard input: it is empty/],
  ].map(([options, said]) => [`bale-pax ${options}`, `fails bale-pax ${options}`, said]),
  ["--version", "bale-pax --version", /^bale-pax \d+\.\d+/],
  ["--help", "bale-pax --help", /bale-pax -rw \[-0D\w+\] \[-G group\].*-Z +as -u/],
]);

const RECORDS = "| tr '\\0' '\\n' | sed -nE 's/^[0-9]+ (\\S+=)/\\1/p'";
const LONG_PART = "files a; bale-pax -wx pax -s /a/$(repeat n 300)/ -f ../x a; rm a;";

cases("-o", [
  ["nothing is recorded without need", `files a; bale-pax -wx pax a ${RECORDS}`, ""],
  [
    "nanoseconds",
    "touch -d @5.000000007 a; bale-pax -wx pax a | inside o bale-pax -r; stat -c %.9Y o/a",
    hasFfi ? "5.000000007" : "5.000000000",
  ],
  ["times", `files a; bale-pax -wx pax -o times a ${RECORDS}`, "atime=1300000000|mtime=1300000000"],
  ["delete", `files a; bale-pax -wx pax -o 'times, delete=a*' a ${RECORDS}`, "mtime=1300000000"],
  ["delete cuts no name short", "files $(repeat n 200); fails bale-pax -wx pax -o delete=path n*", /cut short/],
  [
    "delete on reading",
    "touch -d @5.5 a; bale-pax -wx pax a | inside o bale-pax -ro delete=mtime; stat -c %.1Y o/a",
    "5.0",
  ],
  [
    "global and own records",
    `files a b; bale-pax -wx pax -o 'comment=x\\,y,A.b:=c' a b ${RECORDS}`,
    "comment=x,y|A.b=c|A.b=c",
  ],
  ["exthdr.name", "files d/a; bale-pax -wx pax -o times,exthdr.name=%d/X%%/%f -f x d/a; head -c 6 x", "d/X%/a"],
  ["globexthdr.name", "files a; bale-pax -wx pax -o comment=c -o globexthdr.name=G.%n -f x a; head -c 3 x", "G.1"],
  [
    "= yields to a member's own record, and := does not",
    `files a; touch -d @5.5 b; bale-pax -wx pax -f x a b
     for o in = :=; do inside o bale-pax -r -o mtime\${o}9 -f ../x; stat -c %Y o/{a,b}; done`,
    "9|5|9|9",
  ],
  [":= in copy mode", "files a; mkdir o; bale-pax -rwo mtime:=9 a o; stat -c %Y o/a", "9"],
  [
    "linkdata",
    `echo secret >a; ln a b; bale-pax -wx pax -o linkdata -f x a b; grep -ac secret x; inside o bale-pax -rf ../x
    stat -c %h o/b`,
    "2|2",
  ],
  [
    "linkdata stands in for a missing target",
    "files a; ln a b; bale-pax -wx pax -o linkdata a b | inside o bale-pax -r b; cat o/*",
    "a",
  ],
  ["invalid=binary", `files $'\\xff'; bale-pax -wx pax -o invalid=binary ? | grep -ac hdrcharset=BINARY`, "1"],
  ["invalid=bypass", `${LONG_PART} fails bale-pax -ro invalid=bypass -f ../x; ls`, /File name too long$/],
  ["invalid=write", `${LONG_PART} bale-pax -ro invalid=write -f ../x; ls | wc -c`, "256"],
  ["keywords need -x pax", "fails bale-pax -wo times", /needs -x pax/],
  ["size cannot be forced", "fails bale-pax -ro size:=1", /Invalid -o keyword/],
  ["a time must be one", "fails bale-pax -wx pax -o mtime=noon", /Invalid -o keyword/],
]);

cases(
  "listopt",
  [
    ["%M %(size)5u %(name)s", "-rw-r--r--     4 d/a"],
    ["%-6(path)s;%(mode)#o;%(mode)06X;%+(size)d;%.2(path)s%%", "d/a   ;0644;0001A4;+4;d/%"],
    ["%T,%(mtime=%F %T %a %j)T", "Mar 13 07:06 2011,2011-03-13 07:06:40 Sun 072"],
    ["%(comment)s\\t%(size)D%D%(comment,path)F\\101%(absent)s", "hi\t4 hi/d/aA"],
  ].map(([format, line]) => [
    format,
    `files d/a; bale-pax -wx pax -o comment=hi d/a | bale-pax -v -o 'listopt=${format}' | grep -v vol`,
    line,
  ]),
);

cases(
  "on a terminal",
  [
    [
      "-i keeps, skips and renames, and links follow",
      `files a b c; ln c d; bale-pax -wf ../x a b c d; rm ?; typing '.\\n\\nnew name\\n.\\n' 'bale-pax -rif ../x'
       ls; cat d; grep -c -- '-rw-r--r-- Mar 13  2011 ' ../screen`,
      "a|d|new name|c|4",
    ],
    ["-i comes after -s", "files a; mkdir o; typing '.\\n' 'bale-pax -rwi -s /a/b/ a o'; ls o", "b"],
    ["-i stops at the end of input", "files a b; fails typing 'z\\n\\4' 'bale-pax -wif x a b'; bale-pax <x", "z"],
    ["-i needs one", "files a; echo precious >x; fails bale-pax -wif x a; cat x", /\/dev\/tty.*\|precious$/],
    ["invalid=rename", `${LONG_PART} typing 'short\\n' 'bale-pax -ro invalid=rename -f ../x'; ls`, "short"],
    [
      "names are escaped",
      "files $'a\\e[2J'; bale-pax -wf x a*; typing '' 'bale-pax -f x'; cat ../screen",
      /^a\\033\[2J/,
    ],
  ],
  (context) => need(context, "script"),
);

test("times in listopt are those of date", () => {
  const format = "%a %A %b %B %c %C %d %D %e %g %G %I %j %p %r %s %u %U %V %w %W %y %z";
  const script = `export TZ=Asia/Kolkata; touch -d 2010-01-03T00:05 a; touch -d 2012-12-31T12:30 b
    diff <(LC_ALL=C date -r a +'${format}'; LC_ALL=C date -r b +'${format}') \\
      <(bale-pax -w a b | bale-pax -vo 'listopt=%(mtime=${format})T' | grep -v vol)`;
  expect(outputOf(script)).toBe("");
});

const BIG = "head -c 45000 /dev/urandom >a;";
const ANSWERS = "'v2\\nv3\\nv4\\nv5\\nv6\\nv7\\n'";
const RESTORE = `mv a was; typing ${ANSWERS} 'bale-pax -rf v1'; cmp a was`;

cases(
  "volumes",
  [
    [
      "-B in whole blocks",
      `${BIG} typing ${ANSWERS} 'bale-pax -wB 25k -f v1 a'; stat -c %s v?; ${RESTORE}`,
      "20480|20480|10240",
    ],
    ["-B below a block", `${BIG} typing ${ANSWERS} 'bale-pax -wB 9k -f v1 a'; find v? -size +9k; ${RESTORE}`, ""],
    [
      "-B with -z",
      `${BIG} typing ${ANSWERS} 'bale-pax -wzB 10k -f v1 a'; gzip -t v?; find v? -size +10k; ${RESTORE}`,
      "",
    ],
    ["-B with cpio", `${BIG} typing ${ANSWERS} 'bale-pax -wx sv4crc -B 2x10k -f v1 a'; ls v?; ${RESTORE}`, "v1|v2|v3"],
    ["an exact fit asks for no more", "files a; bale-pax -wB 10k -f v1 a; ls v?", "v1"],
    [
      "a wrong answer is asked again",
      `${BIG} typing '\\nno/where\\nv1\\nv2\\n' 'bale-pax -wB 30k -f v1 a'; ${RESTORE}; ls v?`,
      "v1|v2",
    ],
    [
      "-a goes on in the last volume",
      `${BIG} files b; typing 'v2\\n' 'bale-pax -wB 30k -f v1 a'; typing 'v2\\n' 'bale-pax -waf v1 b'
      cat v? | bale-pax`,
      "a|b",
    ],
    ["a full device", `${BIG} typing 'v1\\n' 'bale-pax -wf /dev/full a'; ${RESTORE}; ls v?`, "v1"],
    ["a full device and -O", `${BIG} fails bale-pax -wOf /dev/full a`, /No space left/],
    [
      "quitting",
      `${BIG} fails typing '.\\n' 'bale-pax -wB 10k -f v1 a'; grep -c 'Archive name' ../screen; wc -c <v1`,
      "1|10240",
    ],
    ["-O on writing", `${BIG} fails typing ${ANSWERS} 'bale-pax -wOB 10k -f v1 a'; ls v?`, "v1"],
    [
      "-O on reading",
      `${BIG} bale-pax -w a | split -b 30k --numeric=1 -a1 - v; fails typing ${ANSWERS} 'bale-pax -Of v1'
      cat ../screen`,
      /ends in the middle of a/,
    ],
  ],
  (context) => need(context, "script"),
);

const THREE = "files a b c; bale-pax -wf x a b c;";
const NAMES = "| grep -v ^pax:";

cases("damage", [
  ["a header", `${THREE} poke x 1024 X; fails bale-pax -f x`, /^a\|.*at byte 1024.*\|.*Skipped 1024 bytes.*\|c$/],
  ["the first header", `${THREE} poke x 0 X; fails bale-pax -f x ${NAMES}`, "b|c"],
  [
    "a header of zeros",
    `${THREE} dd if=/dev/zero of=x seek=2 count=1 conv=notrunc status=none; fails bale-pax -f x ${NAMES}`,
    "a|c",
  ],
  ["bytes put in", `${THREE} (head -c 1024 x; echo junk; tail -c +1025 x) | fails bale-pax ${NAMES}`, "a|b|c"],
  ["-E 0", `${THREE} poke x 1024 X; fails bale-pax -E 0 -f x ${NAMES}`, "a"],
  [
    "-E counts faults in a row",
    `${THREE} bale-pax -waf x a b; poke x 1024 X; poke x 3072 X; fails bale-pax -E 1 -f x ${NAMES}`,
    "a|c|b",
  ],
  ["-E NONE", `${THREE} poke x 1024 X; inside o fails bale-pax -rE NONE -f ../x >/dev/null; cat o/*`, "a|c"],
  ["no trailer", `${THREE} head -c 3072 x | fails bale-pax`, /^a\|b\|c\|.*without its trailer$/],
  ["no archive", "seq 9999 | fails bale-pax", /this is not an archive$/],
  [
    "a wrong sum",
    "files a b; bale-pax -wx sv4crc -f x a b; poke x 112 X; inside o fails bale-pax -rf ../x; cat o/*",
    /a: its data does not match its checksum\|X\|b$/,
  ],
  ["a wrong gzip sum", `${THREE} gzip x; poke x.gz $(($(wc -c <x.gz) - 8)) XXXX; fails bale-pax -f x.gz`, /x.gz: /],
  ...["cpio", "bcpio", "sv4cpio"].map((format) => [
    `the first header of ${format}`,
    `files a b; bale-pax -wx ${format} -f x a b; poke x 0 X; fails bale-pax -f x ${NAMES}`,
    "b",
  ]),
]);
