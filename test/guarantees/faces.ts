// Every way to extract, behind one signature.
import { writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, vi } from "vitest";
import { backEnds } from "../support/ffi.js";
import { builtCommand, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

/** Declares the same tests for each system back end. `library()` gives the library as loaded on that one. */
export function onBothBackEnds(declare) {
  describe.for(backEnds("libc", "node:fs"))("on %s", (backEnd) => {
    let library;
    beforeAll(async () => {
      // The commands inherit it.
      vi.stubEnv("BALE_NO_FFI", backEnd === "node:fs" ? "1" : undefined);
      vi.resetModules();
      library = await import("../../src/index.js");
    });
    afterAll(() => vi.unstubAllEnvs());
    declare(() => library);
  });
}

function saved(archive) {
  const path = `${scratch()}/archive`;
  writeFileSync(path, archive);
  return path;
}

function command(name, args, { cwd, limits = {} }) {
  const words = Object.entries(limits).map(([limit, value]) => `--limit=${limit}=${value}`);
  const { status, signal, stdout, stderr } = run(process.execPath, [builtCommand(name), ...args, ...words], { cwd });
  if (signal || /^\s+at /m.test(stderr)) throw new Error(`${name} crashed: ${signal}\n${stderr}`);
  return { isSuccess: status === 0, printed: stdout, complaints: stderr };
}

/** `work` is given the function that hears of problems. */
async function call(work) {
  const problems = [];
  const hear = (problem) => void problems.push(problem);
  const printed = await work(hear).catch(hear);
  const stranger = problems.find(({ name }) => name !== "ArchiveError");
  if (stranger) throw stranger;
  return { isSuccess: problems.length === 0, printed, complaints: problems.map(({ message }) => message).join("\n") };
}

/**
 * `extract(archive, directory, limits)` goes on after what it refuses, and trusts the archive as far as it can without
 * giving up a guarantee. Like `list(archive)`, it gives `{ isSuccess, printed, complaints }`.
 */
export const facesOf = (library?) => ({
  "bale restore": {
    extract: (archive, cwd, limits) => command("bale", ["restore", "-p", saved(archive)], { cwd, limits }),
    list: (archive) => command("bale", ["list", saved(archive)], {}),
  },
  "bale-tar": {
    extract: (archive, cwd, limits) => command("bale-tar", ["-xpf", saved(archive)], { cwd, limits }),
    list: (archive) => command("bale-tar", ["-tf", saved(archive)], {}),
  },
  "bale-pax": {
    extract: (archive, cwd, limits) => command("bale-pax", ["-rO", "-pe", "-f", saved(archive)], { cwd, limits }),
    list: (archive) => command("bale-pax", ["-Of", saved(archive)], {}),
  },
  "extract()": {
    extract(archive, directory, limits) {
      const allow = { outwardSymlinks: true, owners: true, attributes: true };
      return call((onError) => library().extract(archive, { directory, limits, allow, umask: 0, onError }));
    },
    list: (archive) =>
      call(async (onError) => {
        let names = "";
        for await (const { path } of await library().openArchive(archive, { onError })) names += `${path}\n`;
        return names;
      }),
  },
});

/** Restores a set that was made of the archive. That takes another way through the code, led by the set's index. */
export function restoreAsSet(archive, cwd) {
  const set = `${scratch()}/set`;
  command("bale", ["split", saved(archive), "--to", set, "--max-size", "64K"], {});
  return command("bale", ["restore", "-p", set], { cwd });
}
