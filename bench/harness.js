// Runs contenders in turn on a memory file system, checks what they made, and reports median times side by side.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const LINUX_ARCHIVE = "/usr/src/linux-source-6.1.tar.xz";

export const projectRoot = fileURLToPath(new URL("..", import.meta.url));

export function quote(word) {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** One of the built commands, as shell text. */
export function command(name) {
  return `${quote(process.execPath)} ${quote(join(projectRoot, "dist", `${name}.cjs`))}`;
}

function sizeOf(path) {
  const stat = statSync(path);
  return stat.isDirectory() ? readdirSync(path).reduce((sum, name) => sum + sizeOf(join(path, name)), 0) : stat.size;
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/**
 * The contenders with their indexes, in reverse on every other round. A virtual machine hands free memory back to its
 * host at intervals, and in a fixed order the same contender can pay for that each time.
 */
function inTurn(contenders, round) {
  const entries = [...contenders.entries()];
  return round % 2 === 0 ? entries : entries.reverse();
}

export class Bench {
  /** `source` is the tree to work on; without it, Debian's Linux sources are unpacked. */
  constructor({ source, folder = existsSync("/dev/shm") ? "/dev/shm" : tmpdir(), rounds, only }) {
    this.rounds = rounds;
    this.only = only;
    this.work = mkdtempSync(join(folder, "bale-bench-"));
    /** An empty folder at the start of each run, which is also where it runs. */
    this.out = join(this.work, "out");
    this.givenSource = source && resolve(source);
  }

  get source() {
    if (this.givenSource) return this.givenSource;
    if (!existsSync(LINUX_ARCHIVE)) throw new Error("install Debian's linux-source-6.1, or give --source FOLDER");
    execFileSync("tar", ["xf", LINUX_ARCHIVE, "-C", this.work]);
    return (this.givenSource = join(this.work, "linux-source-6.1"));
  }

  /** Runs shell text that must succeed, untimed. */
  sh(script, cwd = this.work) {
    return execFileSync("bash", ["--norc", "-euo", "pipefail", "-c", script], {
      cwd,
      encoding: "utf8",
      maxBuffer: 2 ** 28,
    });
  }

  /**
   * Times each contender, `{ name, run, check }`, once a round. `run` and `check` are shell text; the check follows the
   * first run and must succeed. Ratios are to the fastest of all but the first. `prepare` runs once before all of it;
   * with `showsSize`, what a run leaves in its folder is measured. `repeats` multiplies the rounds of a short job.
   */
  compare(title, contenders, { prepare, showsSize = false, repeats = 1 } = {}) {
    if (this.only && !new RegExp(this.only).test(title)) return;
    prepare?.();
    const results = contenders.map(() => []);
    for (let round = 0; round < this.rounds * repeats; round++) {
      for (const [i, contender] of inTurn(contenders, round)) {
        results[i].push({ ...this.time(contender.run), size: showsSize ? sizeOf(this.out) : undefined });
        if (round === 0) this.sh(contender.check, this.out);
      }
    }
    rmSync(this.out, { recursive: true });
    const times = results.map((runs) => median(runs.map((run) => run.seconds)));
    const peer = results[times.indexOf(Math.min(...times.slice(1)), 1)];
    console.log(`\n${title}`);
    for (const [i, runs] of results.entries()) {
      const ratio = median(runs.map((run, round) => run.seconds / peer[round].seconds));
      const memory = `${Math.round(Math.max(...runs.map((run) => run.memory)) / 1e6)} MB peak`;
      const { size } = runs[0];
      const made = showsSize ? `  ${(size / 1e6).toFixed(1)} MB out (${(size / peer[0].size).toFixed(3)}x)` : "";
      const figures = `${times[i].toFixed(3).padStart(7)} s  ${ratio.toFixed(2).padStart(5)}x  ${memory.padStart(12)}`;
      console.log(`  ${contenders[i].name.padEnd(40)}${figures}${made}`);
    }
  }

  /** Wall time, and the peak memory of the largest process. */
  time(script) {
    rmSync(this.out, { recursive: true, force: true });
    mkdirSync(this.out);
    const report = join(this.work, "memory");
    // Node starts more slowly when it has extra certificates to read.
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const args = ["-f", "%M", "-o", report, "bash", "-euo", "pipefail", "-c", script];
    const start = performance.now();
    const { status, error } = spawnSync("/usr/bin/time", args, { cwd: this.out, env, stdio: ["ignore", "ignore", 2] });
    const seconds = (performance.now() - start) / 1000;
    if (error) throw new Error("the benchmark needs GNU time, from Debian's package time");
    if (status !== 0) throw new Error(`exit ${status} from: ${script}`);
    return { seconds, memory: Number(readFileSync(report, "utf8")) * 1024 };
  }

  close() {
    rmSync(this.work, { recursive: true, force: true });
  }
}
