// What bale-tar does that GNU tar does not.
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { OPTIONS } from "../../../src/cli/tar/options/table.js";
import { archiveOf, file } from "../../guarantees/members.js";
import { need } from "../../support/programs.js";
import { scratch } from "../../support/scratch.js";
import { baleTar, gnuTar, withBale } from "./peer.js";

test("every option of GNU tar is there, and is in the help", (context) => {
  need(context, "tar");
  const theirs = gnuTar(["--usage"]).stdout.match(/(?<=\[--)[a-z0-9-]+/g);
  const ours = OPTIONS.flatMap((option) => option.long);
  const help = baleTar(["--help"]).stdout;
  expect(theirs.length).toBeGreaterThanOrEqual(170);
  expect(theirs.filter((name) => !ours.includes(name) || !help.includes(`--${name}`))).toEqual([]);
  expect(new Set(ours).size).toBe(ours.length);
});

test.for([
  ["older spellings", "make d/a; bale -cf a.tar d; bale -xf a.tar --strip-path=1 --preserve d/a; cat a", "d/a\n"],
  ["the name it was called by", 'ln -s "$BALE_TAR" gtar; "$NODE" gtar -tf nope 2>&1 | cut -d: -f1', "gtar\ngtar\n"],
  ["a starting file alone", "make a b c; bale -c a b c | bale -t -K b", "b\nc\n"],
  ["names that overlap", "make d/a; bale -c d | bale -t d d/a", "d/\nd/a\n"],
  ["compression on a pipe", "make a; bale -c a | gzip | bale -tf -; bale -c a | gzip | gzip | bale -t", "a\na\n"],
  [
    "a level from the environment",
    "fill a 99999; test $(GZIP=-1 bale -cz a | wc -c) -ne $(bale -cz a | wc -c) && echo other",
    "other\n",
  ],
  ["compressed volumes", "make a; bale -czL10 -f v a 2>&1 | grep -c 'bale pack'", "1\n"],
  ["progress", "make a b; bale -cf a.tar --progress a b 2>&1 | cut -d, -f1,2", "bale-tar: 2 members, 10 KiB\n"],
  ["verifying renamed files", "make d/a; bale -cWf a.tar --xform=s/a/b/ -C d a && bale -tf a.tar", "b\n"],
  ["a pipe that stays open", "make a; bale -cf a.tar a; mkfifo p; exec 5<>p; cat a.tar >&5; bale -tf p", "a\n"],
  [
    "totals on a signal",
    `fill a 99999
     bale -cf a.tar --totals=USR1 --checkpoint=9 --checkpoint-action='exec=kill -USR1 $PPID' a 2>&1 | cut -d: -f1`,
    "Total bytes written\n",
  ],
])("%s", ([, script, printed]) => {
  expect(withBale(script)).toBe(printed);
});

const utf16 = (text) => Buffer.from(text, "utf16le");

test.for([
  ["-T", "Windows line ends", "a\r\n", 2, /carriage return/],
  ["-T", "a byte order mark and Windows line ends", "\ufeffa\r\n", 2, /byte order mark.*carriage return/],
  ["-T", "UTF-16", utf16("\ufeffa\r\n"), 2, /^bale-tar: list: the list is in UTF-16/],
  ["-T", "UTF-16 without a mark", utf16("a\n").swap16(), 2, /UTF-16/],
  ["-T", "names of one letter that end in NUL", "a\0", 0, /nul character\n$/],
  ["-X", "Windows line ends", "b\r\n", 0, /^$/],
  ["-X", "a byte order mark", "\ufeffb\n", 0, /first pattern will match nothing.*byte order mark/],
  ["-X", "UTF-16", utf16("\ufeffb\n"), 0, /nothing will be excluded.*UTF-16/],
])("a list for %s with %s", ([option, , list, status, stderr]) => {
  const cwd = scratch();
  writeFileSync(`${cwd}/a`, "");
  writeFileSync(`${cwd}/list`, list);
  const expected = { status, stderr: expect.stringMatching(stderr) };
  const created = baleTar(["-c", "a", option, "list", "a"], { cwd });
  expect(created).toMatchObject(expected);
  expect(baleTar(["-t", option, "list"], { cwd, input: archiveOf([file("a")]) })).toMatchObject(expected);
});

test("a delete keeps the archive's other names, its mode and a symlink to it", () => {
  const printed = withBale(`make a b c; bale -cf a.tar a b c; chmod 640 a.tar; ln -s a.tar soft
    bale --delete -f soft a; ln a.tar hard; bale --delete -f a.tar b; bale -tf hard; stat -c '%a %F' a.tar soft`);
  expect(printed).toBe("c\n640 regular file\n777 symbolic link\n");
});

test("a remote archive gets whole records, compressed too, and can lose a member", (context) => {
  need(context, "rmt");
  const printed = withBale(String.raw`make a b; printf '#!/bin/sh\nexec /usr/sbin/rmt\n' >rsh; chmod +x rsh
    export TAR_OPTIONS=--rsh-command=./rsh
    bale -czf far:a.tgz a; wc -c <a.tgz; bale -tf far:a.tgz
    bale -cf far:a.tar a b; bale --delete -f far:a.tar a; bale -tf a.tar`);
  expect(printed).toBe("10240\na\nb\n");
});
