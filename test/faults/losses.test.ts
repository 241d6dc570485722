// What a failure must not cost: the members of an archive that is being changed, and the files of --remove-files.
import { describe, expect, test } from "vitest";
import { need } from "../support/programs.js";
import { makeSite, READS, WRITES } from "./site.js";

/** Has bale-tar run a command once, in the middle of src/big. */
const midway = (command) => `--checkpoint=100 --checkpoint-action='exec=${command}'`;

describe("an archive stays as it was", () => {
  const APPEND = "bale-tar -rf a.tar src/big";
  const DELETE = "bale-tar --delete -f a.tar src/small";

  test.for([
    ["an append that runs out of room", "", `ulimit -f 2000; ${APPEND}`, 2],
    ["an append to what is no archive", "cp src/big a.tar", APPEND, 2],
    ["an append of a zip file", "printf 'PK\\3\\4' >zip", "bale-tar -Af a.tar zip", 2],
    ["a delete that runs out of room", "", `ulimit -f 100; ${DELETE}`, 2],
    ["a delete that is told to end", "", `${DELETE} ${midway("kill -TERM $PPID")}`, 143],
    ["a delete from an archive that is cut", "truncate -s 99328 a.tar", DELETE, 2],
    ["an append of pax that runs out of room", "", "ulimit -f 2000; bale-pax -wa -f a.tar src/big", 1],
    ["the same in cpio", "bale-pax -w -x cpio -f a.tar src", "ulimit -f 2000; bale-pax -wa -f a.tar src/big", 1],
  ])("after %s", ([, setup, command, status]) => {
    const { bash, check } = makeSite();
    check(`${setup}\ncp a.tar before`);
    expect(bash(`${command}; exit $?`).status).toBe(status);
    check("cmp before a.tar; test -z $(find . -name '.bale*')");
  });

  test.for([
    `${APPEND} ${midway("kill -KILL $PPID")}`,
    `${DELETE} ${midway("kill -KILL $PPID")}`,
    "strace -f -o /dev/null -e trace=fdatasync -e inject=fdatasync:signal=KILL bale-pax -wa -f a.tar src/big",
  ])("to a reader, when this is killed: %s", (command, context) => {
    need(context, "strace");
    const { bash } = makeSite();
    expect(bash(`${command}; exit $?`).status).toBe(137);
    expect(bash("tar -tf a.tar")).toMatchObject({ status: 0, stdout: "src/\nsrc/big\nsrc/small\n", stderr: "" });
  });
});

describe("--remove-files", () => {
  const TAR = "bale-tar --remove-files";
  const left = (bash) => bash("find src ! -type d | sort | xargs").stdout.trim();

  test.for([
    ["the last write fails", `${TAR} -cf /dev/full src/small`, "No space"],
    ["the compressor's output is not taken", `failing ${WRITES} ENOSPC out/a ${TAR} -czf out/a src`, "No space"],
    ["the compressor fails at its end", `${TAR} -cf out/a -I 'cat; false' src`, "status 1"],
    ["the archive cannot be synced", `failing fsync EIO out/a ${TAR} -cf out/a src`, "Input/output"],
    ["the same, compressed", `failing fsync EIO out/a ${TAR} -czf out/a src`, "Input/output"],
    ["the same, on standard output", `failing fsync EIO out/a ${TAR} -c src >out/a`, "Input/output"],
    ["the same, when appending", `failing fsync EIO a.tar ${TAR} -rf a.tar src`, "Input/output"],
    ["its folder cannot be synced", `failing fsync EIO out ${TAR} -cf out/a src`, "Input/output"],
    ["it cannot be closed", `failing close EDQUOT out/a ${TAR} -cf out/a src`, "quota"],
    ["a volume cannot be synced", `failing fsync EIO out/1 ${TAR} -cL 1M -f out/1 -f out/2 src`, "Input/output"],
    [
      "a volume's disk fails",
      `failing ${WRITES} EIO out/1 ${TAR} -cL 1M -f out/1 -f out/2 -f out/3 src`,
      "Input/output",
    ],
    ["a volume is not there", `${TAR} -cL 1M -f out/1 src`, "incomplete"],
    ["a volume is overwritten by the next", `yes | ${TAR} -cL 1M -f out/1 src`, "overwritten"],
    ["the archive goes to /dev/null", `${TAR} -czf /dev/null src`, "/dev/null"],
    ["standard output is closed", `${TAR} -c src >&-`, "/dev/null"],
    [
      "the archive does not verify",
      `${TAR} -cWf out/a ${midway("dd of=out/a seek=9 count=1 conv=notrunc </dev/zero")} src`,
      "verify",
    ],
  ])("removes nothing if %s", ([, command, cause], context) => {
    need(context, "strace");
    const { bash } = makeSite();
    expect(bash(command)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
    expect(left(bash)).toBe("src/big src/small");
  });

  test.for([
    ["grows", "", "echo >>src/small"],
    ["changes, and gets its old time back", "", "echo other >src/small; touch -d @1400000000 src/small"],
    ["gives way to a symlink", "", "ln -sf big src/small"],
    ["is a symlink, and is turned elsewhere", "ln -sf here src/small", "ln -sf there src/small"],
    ["changes before its next name is stored", "ln src/small src/twin", "echo >>src/small", "src/twin"],
  ])("leaves a file that %s after it was read", ([, setup, change, twin = ""]) => {
    const { bash } = makeSite();
    const result = bash(`${setup}\n${TAR} -cf out/a ${midway(change)} src/small src/big ${twin}`);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("not removed") });
    expect(left(bash)).toBe(`src/small ${twin}`.trim());
  });

  test("leaves a file that could not be read, though it was named twice", (context) => {
    need(context, "strace");
    const { bash } = makeSite();
    expect(bash(`failing ${READS} EIO src/big ${TAR} -cf out/a src src/big`).status).toBe(2);
    expect(left(bash)).toBe("src/big");
  });

  test.for([
    "-cf out/a",
    "-chf out/a --atime-preserve",
    "-cf out/a -g out/snapshot",
    "-cL 1M -f out/a -F 'sleep 0.1; cp out/a out/$TAR_VOLUME; rm out/a'",
  ])("%s removes all the names of what is stored", (options) => {
    const { check } = makeSite();
    check(`ln src/small src/twin; ln -s small src/link; ${TAR} ${options} src; test ! -e src`);
  });
});
