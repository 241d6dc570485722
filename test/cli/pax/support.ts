import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withoutFfiNotes } from "../../support/ffi.js";
import { builtCommand, run } from "../../support/programs.js";
import { scratch } from "../../support/scratch.js";

const PRELUDE = `
set -euo pipefail
umask 022
pin() { find "$@" -exec touch -h -d @1300000000 {} +; }
# files NAME...: each holds its own name.
files() { for f; do mkdir -p "$(dirname "$f")"; echo "$f" >"$f"; done; pin "\${@%%/*}"; }
inside() { mkdir -p "$1"; (cd "$1"; shift; "$@"); }
# fails COMMAND...: it must exit with 1. What it says goes to standard output.
fails() { local status=0; "$@" 2>&1 || status=$?; [ $status = 1 ]; }
poke() { printf "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none; }
repeat() { printf "$1%.0s" $(seq "$2"); }
# typing ANSWERS COMMAND: runs it on a pseudo-terminal, whose screen goes to the file ../screen.
typing() { printf "$1" | SHELL=/bin/sh script -qec "$2" /dev/null >../screen; }
`;

/** An empty folder, and a way to run bash there with bale-pax on the path and no controlling terminal. */
export function workspace(env = {}) {
  const top = scratch();
  const [bin, folder] = ["bin", "work"].map((name) => join(top, name));
  for (const path of [bin, folder]) mkdirSync(path);
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${builtCommand("bale-pax")}" "$@"\n`;
  writeFileSync(join(bin, "bale-pax"), launcher, { mode: 0o755 });

  function bash(script: string) {
    const options = { cwd: folder, env: { ...env, PATH: `${bin}:${process.env.PATH}` } };
    const { status, stdout, stderr } = run("setsid", ["--wait", "bash", "-c", PRELUDE + script], options);
    if (status !== 0) throw new Error(`exit ${status} from: ${script}\n${stdout}${stderr}`);
    return withoutFfiNotes(stdout);
  }
  return { folder, bash };
}

/** The lines that a script prints, joined by "|". */
export const outputOf = (script: string) => workspace().bash(script).trimEnd().replaceAll("\n", "|");
