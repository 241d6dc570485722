// How memory and time grow: with a million entries, with a huge file, and with ten times as much of anything.
// Each row is run once, but for the quick ones. BALE_BENCH_SCALE=0.1 makes all inputs but the sources a tenth as large.
import { mkdtempSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { command, quote } from "./harness.js";
import { makeFile, makeTree, pathOf, writeLines } from "./scale-inputs.js";

const [bale, tar, pax] = ["bale", "bale-tar", "bale-pax"].map(command);
const scaled = (count) => Math.ceil(count * Number(process.env.BALE_BENCH_SCALE ?? 1));

const GOALS = { memory: 250e6, memoryForMillion: 400e6, oneFile: 0.5, growth: 12 };

function show(label, figures, isMet) {
  console.log(`  ${label.padEnd(40)}${figures}${isMet ? "" : "  MISSES ITS GOAL"}`);
}

function figuresOf({ seconds, memory }) {
  return `${seconds.toFixed(2).padStart(6)} s  ${String(Math.round(memory / 1e6)).padStart(4)} MB peak`;
}

/** Gives `use` a folder of its own under `parent`, and a way to run shell text there and have its result checked. */
function section(bench, title, use, parent = bench.work) {
  if (bench.only && !new RegExp(bench.only).test(title)) return;
  console.log(`\n${title}`);
  const folder = mkdtempSync(join(parent, "bale-scale-"));
  const measure = (script, check = "true") => {
    const result = bench.time(`cd ${quote(folder)}; ${script}`);
    bench.sh(check, folder);
    return result;
  };
  try {
    use(folder, measure);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function showMemory(measure, goal, rows) {
  for (const [label, script, check] of rows) {
    const result = measure(script, check);
    show(label, figuresOf(result), result.memory < goal);
  }
}

/** The life of one set. Each step is the check of those before it. */
function lifeOf(path, { cap, flags = "", key = "" }) {
  const [parent, name] = [quote(dirname(path)), quote(basename(path))];
  const label = `${cap}${flags && ", parity, encrypted"}`;
  const capCheck = `test -z "$(find sets -type f -size +${cap.replace("K", "k")})"`;
  return [
    [`pack, ${label}`, `${bale} pack -q -C ${parent} ${name} --to sets/set --max-size ${cap} ${flags}`, capCheck],
    [`verify, ${label}`, `${bale} verify -q sets/set ${key}`],
    [`list, ${label}`, `${bale} list sets/set ${key} >names`, `test $(wc -l <names) = $(find ${quote(path)} | wc -l)`],
    [
      `restore, ${label}`,
      `${bale} restore -q sets/set -C back ${key}`,
      `diff -r --no-dereference back/${name} ${quote(path)}; rm -rf back sets`,
    ],
  ];
}

function sources(bench) {
  section(bench, "memory for the sources", (folder, measure) => {
    bench.sh("age-keygen -o key 2>/dev/null; age-keygen -y key >recipient", folder);
    const guarded = { cap: "25M", flags: "--parity 2 --encrypt-to recipient", key: "--identity key" };
    for (const choice of [{ cap: "64K" }, guarded, { cap: "50G" }]) {
      showMemory(measure, GOALS.memory, lifeOf(bench.source, choice));
    }
  });
}

/** On a disk, since the file and its restored copy would not fit in memory. */
function hugeFile(bench) {
  const size = scaled(20e9);
  const use = (folder, measure) => {
    const { bavail, bsize } = statfsSync(folder);
    if (bavail * bsize < 2.2 * size) return console.log(`  not run: ${tmpdir()} has too little room; set TMPDIR`);
    makeFile(`${folder}/file`, size, 1 / 256);
    for (const cap of ["64K", "50G"]) showMemory(measure, GOALS.memory, lifeOf(`${folder}/file`, { cap }));
  };
  section(bench, `memory for a file of ${size / 1e9} GB, mostly zeros`, use, tmpdir());
}

function millionEntries(bench) {
  const count = scaled(1e6);
  section(bench, `${count} entries`, (folder, measure) => {
    makeTree(folder, count);
    const [one, changed] = [pathOf(10 * Math.floor(count / 20)), pathOf(1)];
    const listed = "test $(wc -l <names) = $(find tree | wc -l)";
    const restored = `test $(find back/tree | wc -l) = $(find tree | wc -l); cmp back/${one} ${one}`;
    showMemory(measure, GOALS.memoryForMillion, [
      ["pack", `${bale} pack -q tree --to full --max-size 25M`, `echo changed >${changed}`],
      ["list", `${bale} list full >names`, listed],
      [
        "list --json",
        `${bale} list full --json >names`,
        `test $(grep -o '"path"' names | wc -l) = $(find tree | wc -l)`,
      ],
      ["pack --since", `${bale} pack -q tree --to more --since full --max-size 25M`],
      ["list a chain", `${bale} list more >names`, listed],
      ["verify a chain --against", `${bale} verify -q more --against .`],
      ["restore a chain", `${bale} restore -q more -C back`, `${restored}; cmp back/${changed} ${changed}; rm -r back`],
      ["bale-pax -w", `${pax} -w tree | tar t >names`, listed],
      ["bale-tar cf", `${tar} cf all.tar tree`, `tar tf all.tar >names; ${listed}`],
      ["split", `${bale} split -q all.tar --to split --max-size 25M`, `${bale} list split >names; ${listed}`],
    ]);
    for (const set of ["full", "more", "split"]) {
      const restoreOne = () =>
        measure(`${bale} restore -q ${set} ${one} -C back`, `cmp back/${one} ${one}; rm -r back`);
      const results = Array.from({ length: bench.rounds }, restoreOne).sort((a, b) => a.seconds - b.seconds);
      const median = results[Math.floor(results.length / 2)];
      show(`restore one file from "${set}"`, figuresOf(median), median.seconds < GOALS.oneFile);
    }
  });
}

const lines = (count) => `test $(grep -vc '/$' names) = ${count}`;
const ROUND_TRIP = [
  `${bale} pack -q tree --to set --max-size 25M; ${bale} restore -q set -C back`,
  "diff <(cd back; find tree -type f -printf '%p %s %n\\n' | sort) <(find tree -type f -printf '%p %s %n\\n' | sort)",
];

/** For each thing that can grow: how many to start with, how to make so many, and the rows to run on them. */
const GROWTH = {
  "entries in one folder": {
    count: 10_000,
    make: (folder, count) => makeTree(folder, count, { flat: true }),
    rows: () => [["pack and restore", ...ROUND_TRIP]],
  },
  "hard links": {
    count: 5000,
    make: (folder, count) => makeTree(folder, count, { linked: true }),
    rows: () => [
      ["pack and restore", ...ROUND_TRIP],
      ["bale-tar c and x", `rm -r back/tree; ${tar} c tree | ${tar} x -C back`, ROUND_TRIP[1]],
    ],
  },
  volumes: {
    count: 300,
    make: (folder, count) => makeFile(`${folder}/file`, count * 64_000, 1),
    rows: () => [
      ["pack", `${bale} pack -q file --to set --max-size 64K`],
      ["verify", `${bale} verify -q set`],
      ["restore", `${bale} restore -q set -C back`, "cmp file back/file"],
    ],
  },
  "names and entries": {
    count: 4000,
    make(folder, count, bench) {
      makeTree(folder, count);
      const half = Math.floor(count / 2);
      writeLines(`${folder}/plain`, half, (i) => pathOf(2 * i));
      writeLines(`${folder}/globs`, half, (i) => `*/${basename(pathOf(2 * i), ".txt")}.*`);
      bench.sh(`tar cf all.tar tree; ${bale} pack -q tree --to set --max-size 1M`, folder);
    },
    rows(count) {
      const [chosen, rest] = [lines(Math.floor(count / 2)), lines(Math.ceil(count / 2))];
      return [
        ["bale list NAME...", `${bale} list set $(cat plain) >names`, chosen],
        ["pack --exclude-from", `${bale} pack -n tree --exclude-from globs --to none --max-size 1M >names 2>log`, rest],
        ["bale-tar c -T", `${tar} c -T plain | tar t >names`, chosen],
        ["bale-tar c -X", `${tar} c -X globs tree | tar t >names`, rest],
        ["bale-tar t NAME...", `${tar} tf all.tar $(cat plain) >names`, chosen],
        ["bale-tar t -T, globs", `${tar} tf all.tar --wildcards -T globs >names`, chosen],
        ["bale-pax NAME...", `${pax} -f all.tar $(cat plain) >names`, chosen],
      ];
    },
  },
};

function growth(bench) {
  for (const [what, { count, make, rows }] of Object.entries(GROWTH)) {
    const [few, many] = [scaled(count), 10 * scaled(count)];
    section(bench, `growth from ${few} to ${many} ${what}`, (folder, measure) => {
      const [small, large] = [few, many].map((size) => {
        bench.sh("rm -rf -- *", folder);
        make(folder, size, bench);
        return rows(size).map(([, script, check]) => measure(script, check).seconds);
      });
      for (const [i, [label]] of rows(few).entries()) {
        const ratio = large[i] / small[i];
        const figures = `${small[i].toFixed(2).padStart(6)} s to ${large[i].toFixed(2)} s  ${ratio.toFixed(1)}x`;
        show(label, figures, ratio <= GOALS.growth);
      }
    });
  }
}

export default function scale(bench) {
  millionEntries(bench);
  sources(bench);
  hugeFile(bench);
  growth(bench);
}
