// A folder in which scripts run the commands under faults.
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { baleOk } from "../support/bale.js";
import { noise } from "../support/data.js";
import { builtCommand, isRoot, need, projectRoot, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const COMMANDS = {
  ...Object.fromEntries(["bale", "bale-tar", "bale-pax"].map((name) => [name, builtCommand(name)])),
  library: join(projectRoot, "test/faults/library.js"),
};

/** `failing CALLS ERRNO PATH COMMAND...` runs the command, in which those system calls on that file fail. */
const PRELUDE = `
set -o pipefail
failing() { strace -f -qq -o /dev/null -e trace="$1" -e inject="$1:error=$2" -P "$PWD/$3" "\${@:4}"; }
`;

export const WRITES = "write,writev,pwrite64,pwritev,copy_file_range";
export const READS = "read,pread64,copy_file_range";

/** It holds the tree `src`, the same as `a.tar` and with `withSet` as `set/s`, and an empty folder `out`. */
export function makeSite({ withSet = false } = {}) {
  const top = scratch();
  const [bin, cwd] = [`${top}/bin`, `${top}/work`];
  for (const path of [bin, cwd, `${cwd}/src`, `${cwd}/out`]) mkdirSync(path);
  chmodSync(`${cwd}/out`, 0o777);
  for (const [name, path] of Object.entries(COMMANDS)) {
    writeFileSync(`${bin}/${name}`, `#!/bin/sh\nexec "${process.execPath}" "${path}" "$@"\n`, { mode: 0o755 });
  }
  writeFileSync(`${cwd}/src/big`, noise(1_500_000));
  writeFileSync(`${cwd}/src/small`, "small\n");
  sh("touch -d @1400000000 src/* src; tar --sort=name -cf a.tar src", cwd);
  if (withSet) baleOk(cwd, "pack src --to set/s --max-size 4M");

  // Calls that go through io_uring would be hidden from strace.
  const env = { PATH: `${bin}:${process.env.PATH}`, UV_USE_IO_URING: "0" };
  /** Runs a script with no terminal. Whatever it does, no command may print a stack trace. */
  function bash(script: string) {
    const result = run("setsid", ["--wait", "bash", "-c", PRELUDE + script], { cwd, env });
    expect(result.stderr).not.toMatch(/^\s+at |\(node:\d+\)/m);
    return result;
  }
  /** A script that must succeed. */
  const check = (script: string) => expect(bash(`set -e\n${script}`), script).toMatchObject({ status: 0 });
  return { bash, check };
}

/** What to put before a command so that an ordinary user runs it. */
export function asOrdinaryUser(context) {
  if (!isRoot) return "";
  need(context, "setpriv");
  const prefix = "setpriv --reuid=65534 --regid=65534 --clear-groups";
  // Through env, since setpriv itself can still start what that user cannot.
  if (run("sh", ["-c", `${prefix} env "$0" "$1" --version`, process.execPath, COMMANDS.bale]).status !== 0) {
    context.skip("needs a Node and a checkout that other users can read");
  }
  return prefix;
}
