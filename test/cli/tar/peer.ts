// Runs the same shell script with GNU tar and with bale-tar.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { withoutFfiNotes } from "../../support/ffi.js";
import { builtCommand, hasFfi, run } from "../../support/programs.js";
import { removeTree, scratch } from "../../support/scratch.js";
import { snapshot } from "../../support/tree.js";

export function baleTar(args: string[], options = {}) {
  const result = run(process.execPath, [builtCommand("bale-tar"), ...args], options);
  return { ...result, stderr: withoutFfiNotes(result.stderr) };
}

export const gnuTar = (args: string[], options = {}) => run("tar", args, options);

/**
 * `gnu` and `bale` are the two programs. `try` runs the one under test and prints all that it did, `make` writes small
 * files with a fixed time, and `fill NAME SIZE` a larger one. `$TMP` is for files that are not compared.
 */
const PRELUDE = String.raw`
umask 022
gnu() { command tar "$@"; }
bale() { "$NODE" "$BALE_TAR" "$@"; }
try() {
  echo "> $*"
  $SUBJECT "$@" >"$TMP/out" 2>"$TMP/err"
  echo "status $?"
  sed -E 's/bale-tar/tar/g; s/[0-9.]+[KMG]?i?B\/s/RATE/g; s/is [0-9.]+ s in/is N s in/
    ${hasFfi ? "" : "/without FFI/d"}' "$TMP/out" "$TMP/err"
}
stamp() { find "$@" -exec touch -h -d @1400000000 {} +; }
make() { for f; do mkdir -p "$(dirname -- "$f")"; printf '%s\n' "$f" >"$f"; done; stamp .; }
fill() { seq -f "$1 %g" "$2" | head -c "$2" >"$1"; stamp "$1"; }
long() { printf "%$1s" | tr ' ' n; }
`;

function runScript(script: string, folder: string, subject: string) {
  const [work, TMP] = [join(folder, "work"), join(folder, "tmp")];
  for (const path of [work, TMP]) mkdirSync(path);
  const env = { SUBJECT: subject, NODE: process.execPath, BALE_TAR: builtCommand("bale-tar"), TMP };
  const { status, stdout, stderr } = run("bash", ["-c", PRELUDE + script], {
    cwd: work,
    env,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const isRecent = (time) => Math.abs(Number(time) / 1e6 - Date.now()) < 3_600_000;
  const facts = Object.entries(snapshot(work)).map(([path, text]) => [
    path,
    text.replace(/time (\d+)/, (whole, time) => (isRecent(time) ? "time now" : whole)),
  ]);
  removeTree(work);
  rmSync(TMP, { recursive: true });
  return { status, stdout, stderr, tree: Object.fromEntries(facts) };
}

/** What the script did with each program as its subject. Both runs see the same paths. */
export function withBoth(script: string) {
  const folder = scratch();
  return { gnu: runScript(script, folder, "gnu"), bale: runScript(script, folder, "bale") };
}

/** What the script printed with bale-tar as its subject. It must not fail. */
export function withBale(script: string) {
  const { status, stdout, stderr } = runScript(`set -e\n${script}`, scratch(), "bale");
  if (status !== 0) throw new Error(`exit ${status} from: ${script}\n${stdout}${stderr}`);
  return stdout;
}

/** Choices that are the same for the same seed. */
export function dice(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  function below(limit: number) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  }
  const pick = (choices) => choices[below(choices.length)];
  const some = (choices, oneIn: number) => choices.filter(() => below(oneIn) === 0);
  return { below, pick, some };
}

/** How many seeds a random test tries. Set BALE_TEST_SEEDS for a longer search. */
export const seeds = (usual: number) =>
  Array.from({ length: Number(process.env.BALE_TEST_SEEDS ?? usual) }, (_, i) => i);
