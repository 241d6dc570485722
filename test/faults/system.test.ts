// When the system fails a command or the library: the right status, the cause in one line, and no hang.
import { describe, expect, test } from "vitest";
import { need, needFfi } from "../support/programs.js";
import { asOrdinaryUser, makeSite, READS, WRITES } from "./site.js";

/** Each command, a file that it reads, and one that it writes. */
const STORING = [
  ["bale-tar -cf out/a src", "src/big", "out/a"],
  ["bale-tar -czf out/a src", "src/big", "out/a"],
  ["bale-pax -w -f out/a src", "src/big", "out/a"],
  ["bale-pax -rw src out", "src/big", "out/src/big"],
  ["bale pack -q src --to out/s --max-size 4M", "src/big", "out/.s.0001.tar.zst.partial"],
  ["library create out/a src", "src/big", "out/a"],
];
const EXTRACTING = [
  ["bale-tar -xf a.tar -C out", "a.tar", "out/src/big"],
  ["bale-pax -r -s ,^,out/, -f a.tar", "a.tar", "out/src/big"],
  ["bale restore -q set/s -C out", "set/s.0001.tar.zst", "out/src/big"],
  ["library extract a.tar out", "a.tar", "out/src/big"],
];

const failureStatusOf = (command) => (command.includes("bale-pax") ? 1 : 2);

/** The command failed, and one of its lines has a path and then the cause. */
function expectFailure({ status, stderr }, command, cause) {
  expect(stderr).toMatch(new RegExp(`^[\\w-]+: [^:]+: .*${cause}`, "m"));
  expect(status).toBe(failureStatusOf(command));
}

describe.for([...STORING, ...EXTRACTING])("%s", ([command, read, written]) => {
  const site = () => makeSite({ withSet: command.includes("set/s") });

  test.for([
    ["a full disk", `failing ${WRITES} ENOSPC ${written}`, "No space left on device"],
    ["a file that cannot be read", `failing ${READS} EIO ${read}`, "Input/output error"],
    ["a short write, and then no more", "ulimit -f 99;", "File too large"],
  ])("fails on %s", ([, fault, cause], context) => {
    need(context, "strace");
    expectFailure(site().bash(`${fault} ${command}`), command, cause);
  });

  test("fails on a read-only folder", (context) => {
    const user = asOrdinaryUser(context);
    expectFailure(site().bash(`chmod 555 out; ${user} ${command}`), command, "Permission denied");
  });
});

test.for([
  ["bale-tar -cf a src", "bale-tar -xf ../a"],
  ["bale-tar -g snapshot -cf a src", "bale-tar -Gxf ../a"],
  ["bale-pax -w -x pax -f a src", "bale-pax -r -f ../a"],
  ["true", "bale-pax -rw -s ,^../,, ../src ."],
  ["bale pack src --to s --max-size 4M", "bale restore ../s"],
  ["library create a src", "library extract ../a ."],
])("%s and %s take a tree deeper than PATH_MAX, with 40 descriptors", ([store, extract]) => {
  const { check } = makeSite();
  check(`(cd src; name=$(printf %200s | tr ' ' n); for i in $(seq 40); do mkdir $name; cd $name; done; echo >f; ln f g)
    ulimit -n 40; ${store}; cd out; ${extract}
    list() { find "$1" -printf '%P %y %n\\n' | sort; }; cmp <(list src) <(list ../src)`);
});

test.for([
  "bale-tar -cf out/a src",
  "bale-pax -w -f out/a src",
  "bale pack src --to out/s --max-size 4M",
  "library create out/a src",
])("%s fails if it runs out of descriptors", (command, context) => {
  // Without it, files are opened by paths in /proc, which strace does not match.
  needFfi(context);
  need(context, "strace");
  const { bash } = makeSite();
  expectFailure(bash(`failing openat EMFILE src ${command}`), command, "Too many open files");
});

test.for([
  ["bale-tar -cf out/a src", "bale-tar -xOf out/a"],
  ["bale-pax -w -f out/a src", "bale-tar -xOf out/a"],
  ["bale pack -q src --to out/s --max-size 4M", "bale restore -q out/s -C out; cat out/src/small"],
])("%s stores all that an ordinary user can read, and fails", ([command, print], context) => {
  const user = asOrdinaryUser(context);
  const { bash } = makeSite();
  expectFailure(bash(`chmod 0 src/big; ${user} ${command}`), command, "Permission denied");
  expect(bash(print).stdout).toBe("small\n");
});

test.for(["bale-tar -xf ../a.tar", "bale-pax -r -f ../a.tar", "bale restore ../a.tar", "library extract ../a.tar ."])(
  "%s fills read-only folders for an ordinary user, a second time too",
  (command, context) => {
    const user = asOrdinaryUser(context);
    const { check } = makeSite();
    check(`tar --mode=a-w -cf a.tar src; cd out; ${user} ${command}; ${user} ${command}
      diff -r src ../src; test $(stat -c %a src) = 555`);
  },
);

test.for(["bale pack ../../src --to new/s --max-size 4M", "bale restore ../../a.tar -C new/x"])(
  "%s fails in a folder that is gone",
  (command) => {
    const result = makeSite().bash(`mkdir out/gone; cd out/gone; rmdir ../gone; timeout -s KILL 60 ${command}`);
    expectFailure(result, command, "No such file or directory");
  },
);

describe("standard output", () => {
  // It is closed before the command starts, so there is no race.
  const CLOSED = "exec 5> >(true); wait $!;";

  test.for([
    ["bale-tar -c src", 141],
    ["bale-tar -cz src", 141],
    ["bale-tar -tf a.tar", 141],
    ["bale-tar -xOf a.tar", 141],
    ["bale-pax -w src", 1],
    ["bale-pax -f a.tar", 1],
    ["bale list a.tar", 2],
  ])("that is closed ends %s quietly, and one that is full with the cause", ([command, status]) => {
    const { bash } = makeSite();
    expect(bash(`${CLOSED} ${command} >&5; exit $?`)).toMatchObject({ status, stderr: "" });
    expectFailure(bash(`${command} >/dev/full`), command, "No space left on device");
  });

  test.for([
    ["bale-tar -c src", "bale-tar -x"],
    ["bale-tar -cz src", "bale-tar -xz"],
    ["bale-pax -w src", "bale-pax -r"],
    ["library create - src", "bale restore -"],
  ])("that does not block, and takes short writes, joins %s to %s", ([store, extract]) => {
    const { check } = makeSite();
    // dd leaves the flag on the pipe.
    const unblock = (flag) => `dd ${flag}=nonblock count=0 status=none`;
    check(`{ ${unblock("oflag")}; ${store}; } | { cd out; ${unblock("iflag")}; ${extract}; }; diff -r src out/src`);
  });
});

test.for([
  ["bale-tar -cf out/a -I 'cat; exit 3' src", "status 3"],
  ["bale-tar -cf out/a -I 'kill -9 $$' src", "signal 9"],
  ["bale-tar -cf out/a -I 'head -c 9' src", "before the end of its input"],
  ["bale-tar -xf a.tar -C out -I 'cat; kill -9 $$ #'", "signal 9"],
  ["BALE_NO_FFI=1 bale-pax -wJ -f out/a src", "xz was killed by SIGKILL"],
  ["BALE_NO_FFI=1 bale restore out/a.xz -C out", "xz was killed by SIGKILL"],
  ["library create out/a src 'kill -9 $$'", "was killed by SIGKILL"],
])("%s fails when its compressor dies", ([command, cause], context) => {
  need(context, "xz");
  const { bash } = makeSite();
  const dying = `xz -0 <src/small >out/a.xz; printf '#!/bin/sh\\nkill -9 $$\\n' >../bin/xz; chmod +x ../bin/xz`;
  const stderr = expect.stringContaining(cause);
  expect(bash(`${dying}; ${command}`)).toMatchObject({ status: failureStatusOf(command), stderr });
});

test.for([
  "bale-tar -xf pipe -C out",
  "bale-pax -r -s ,^,out/, -f pipe",
  "bale restore pipe -C out",
  "bale split pipe --to out/s --max-size 1M",
])("%s heeds a signal while its input is silent", (command) => {
  const { bash } = makeSite();
  // The pause lets it take all that there is.
  const script = `mkfifo pipe; ${command} & exec 5>pipe; head -c 1400000 a.tar >&5; sleep 0.3; kill $!; wait $!`;
  // bale tidies up first. It then dies of the signal if a read is still waiting.
  expect(command.startsWith("bale ") ? [2, 143] : [143]).toContain(bash(script).status);
});
