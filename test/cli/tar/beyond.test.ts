// What bale-tar does that GNU tar does not, and how it fails.
import { expect, test } from "vitest";
import { OPTIONS } from "../../../src/cli/tar/options/table.js";
import { need } from "../../support/programs.js";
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
  ["a list with Windows line ends", "printf 'a\\r\\n' | bale -cf a.tar -T - 2>&1 | grep -c 'carriage return'", "1\n"],
  [
    "a list with a byte order mark",
    "printf '\\357\\273\\277a' | bale -cf a.tar -T - 2>&1 | grep -c 'byte order mark'",
    "1\n",
  ],
  ["a pipe that stays open", "make a; bale -cf a.tar a; mkfifo p; exec 5<>p; cat a.tar >&5; bale -tf p", "a\n"],
  ["a pipe that is closed", "fill a 3000000; bale -c a | head -c1 >/dev/null; echo ${PIPESTATUS[0]}", "141\n"],
  [
    "totals on a signal",
    "fill a 99999; bale -cf a.tar --totals=USR1 --checkpoint=9 --checkpoint-action='exec=kill -USR1 $PPID' a 2>&1 | cut -d: -f1",
    "Total bytes written\n",
  ],
  [
    "a tree deeper than PATH_MAX",
    "(for i in $(seq 30); do mkdir $(long 200); cd n*; done; echo deep >f); bale -cf $TMP/a -g $TMP/s --remove-files n*; ls; cd $TMP; bale -xf a; bale -df a; bale -xOf a; rm -r n*",
    "deep\n",
  ],
  [
    "few descriptors",
    "make $(printf 'd/%.0s' $(seq 60))f; mkdir o; (ulimit -n 48; bale -c d | bale -xC o); diff -r d o/d && echo same",
    "same\n",
  ],
])("%s", ([, script, printed]) => {
  expect(withBale(script)).toBe(printed);
});

const OLD = "make old; fill big 300000; bale -cf a.tar old; cp a.tar before;";
const AT_A_CHECKPOINT = "--checkpoint=10 --checkpoint-action='exec=kill -KILL $PPID'";

test.for([
  ["an append that runs out of room", `${OLD} (ulimit -f 100; ! bale -rf a.tar big); cmp a.tar before`],
  ["an append that is killed", `${OLD} ! bale -rf a.tar ${AT_A_CHECKPOINT} big; test "$(bale -tf a.tar 2>&1)" = old`],
  ["an append to what is no archive", `${OLD} cp big before; ! bale -rf big old; cmp big before`],
  [
    "a delete that runs out of room",
    `${OLD} bale -rf a.tar big; cp a.tar before; (ulimit -f 100; ! bale --delete -f a.tar old); cmp a.tar before; ! ls .bale*`,
  ],
  [
    "a delete that is killed",
    `${OLD} bale -rf a.tar big; cp a.tar before; ! bale --delete -f a.tar ${AT_A_CHECKPOINT} old; cmp a.tar before`,
  ],
  [
    "a delete that is told to end",
    `${OLD} bale -rf a.tar big; cp a.tar before; ! bale --delete -f a.tar ${AT_A_CHECKPOINT.replace("KILL", "TERM")} old; cmp a.tar before; ! ls .bale*`,
  ],
  [
    "a delete from an archive that is cut",
    `${OLD} bale -c old big | head -c 99328 | tee a.tar >before; ! bale --delete -f a.tar old; cmp a.tar before`,
  ],
  ["--remove-files on a full disk", `${OLD} ! bale -cf /dev/full --remove-files old big; test -e old -a -e big`],
  ["--remove-files with a dying compressor", `${OLD} ! bale -cf b.tar -I 'cat; false' --remove-files old; test -e old`],
  [
    "--remove-files of a file that changes later",
    `${OLD} ! bale -cf b.tar --remove-files --checkpoint=9 --checkpoint-action='exec=echo >>old' old big; test -e old -a ! -e big`,
  ],
])("nothing is lost to %s", ([, script]) => {
  expect(withBale(`${script} && echo kept`)).toBe("kept\n");
});

test("a delete keeps the archive's other names, its mode and a symlink to it", () => {
  const printed = withBale(`make a b c; bale -cf a.tar a b c; chmod 640 a.tar; ln -s a.tar soft
    bale --delete -f soft a; ln a.tar hard; bale --delete -f a.tar b; bale -tf hard; stat -c '%a %F' a.tar soft`);
  expect(printed).toBe("c\n640 regular file\n777 symbolic link\n");
});

test("a remote archive gets whole records, compressed too, and can lose a member", (context) => {
  need(context, "rmt");
  const printed =
    withBale(String.raw`make a b; printf '#!/bin/sh\nexec /usr/sbin/rmt\n' >rsh; chmod +x rsh; export TAR_OPTIONS=--rsh-command=./rsh
    bale -czf far:a.tgz a; wc -c <a.tgz; bale -tf far:a.tgz
    bale -cf far:a.tar a b; bale --delete -f far:a.tar a; bale -tf a.tar`);
  expect(printed).toBe("10240\na\nb\n");
});
