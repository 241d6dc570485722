// The man pages and completions that the build writes, in the real man, groff and shells.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { optionsOf, PROGRAMS } from "../../src/cli/manuals/programs.js";
import { namesOf } from "../../src/cli/option-table.js";
import { need, projectRoot, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { putFiles } from "../support/trees.js";

const share = join(projectRoot, "dist/share");

describe.for(PROGRAMS)("the man page of $name", (program) => {
  const page = join(share, `man/man1/${program.name}.1`);

  test("gets no warning from groff, and whatis can index it", (context) => {
    need(context, "groff", "lexgrog");
    expect(run("groff", ["-man", "-Tutf8", "-ww", "-z", page])).toMatchObject({ status: 0, stderr: "" });
    expect(run("lexgrog", [page]).stdout).toContain(`"${program.name} - ${program.summary}"`);
  });

  test("shows every option and example as it is typed", (context) => {
    need(context, "man", "groff");
    const { stdout, stderr } = run("man", ["-M", join(share, "man"), program.name], { env: { MANWIDTH: "1000" } });
    expect(stderr).toBe("");
    const text = stdout.replace(/\s+/g, " ");
    for (const command of [undefined, ...program.commands]) {
      for (const option of optionsOf(program, command)) {
        expect(text).toContain(namesOf(option).join(", "));
        expect(text).toContain(option.help);
      }
      for (const [call] of (command ?? program).examples) expect(text).toContain(call);
    }
  });
});

/** What is typed before a tab, and what the line then is. */
const CASES = [
  ["bale rest", "bale restore"],
  ["bale --vers", "bale --version"],
  ["bale pack --no-sp", "bale pack --no-split"],
  ["bale pack list --lo", "bale pack list --lo"],
  ["bale list x --lo", "bale list x --long"],
  ["bale list x --js", "bale list x --json"],
  ["bale pack --compress g", "bale pack --compress gzip"],
  ["bale pack --compress=g", "bale pack --compress=gzip"],
  ["bale pack --max-size fa", "bale pack --max-size fat32"],
  ["bale pack --level no", "bale pack --level no"],
  ["bale pack --exclude-from notes.", "bale pack --exclude-from notes.txt"],
  ["bale restore x -C no", "bale restore x -C nook/"],
  ["bale restore x --directory=no", "bale restore x --directory=nook/"],
  ["bale verify ph", "bale verify photos.bale"],
  ["bale-tar --catena", "bale-tar --catenate"],
  ["bale-tar -c --format=us", "bale-tar -c --format=ustar"],
  ["bale-tar -cH us", "bale-tar -cH ustar"],
  ["bale-tar -c --backup=numb", "bale-tar -c --backup=numbered"],
  ["bale-tar -c --backup ph", "bale-tar -c --backup photos.bale"],
  ["bale-tar -xf ph", "bale-tar -xf photos.bale"],
  ["bale-pax -w -x sv4cr", "bale-pax -w -x sv4crc"],
  ["bale-pax -f ph", "bale-pax -f photos.bale"],
];

function folderToComplete() {
  const folder = scratch();
  putFiles(folder, { "notes.txt": "", "nook/a": "", "photos.bale": "" });
  return folder;
}

test.for([
  ["bash", "bash --norc -i", `for f in '${share}'/bash-completion/completions/*; do . "$f"; done`],
  ["zsh", "zsh -f -i", `bindkey -e; fpath=('${share}/zsh/site-functions' $fpath); autoload compinit; compinit -u -D`],
])("%s completes on a terminal", ([shell, command, setUp], context) => {
  need(context, shell, "script");
  const [cwd, home] = [folderToComplete(), scratch()];
  // After the tab, Ctrl-A goes to the start of the line, so that the line is written down and not run.
  const keys = CASES.map(([typed]) => `${typed}\t ''\x01echo >>~/lines \n`);
  const input = [`${setUp}\n`, ...keys, "exit\n"].join("");
  const { stdout } = run("script", ["-qec", command, "/dev/null"], { cwd, input, env: { HOME: home, TERM: "vt100" } });
  // zsh takes the slash after a folder back when a space follows.
  const plain = (line) => line.replace(/\/? *$/, "");
  const lines = readFileSync(join(home, "lines"), "utf8").trimEnd().split("\n");
  expect(lines.map(plain), stdout).toEqual(CASES.map(([, line]) => plain(line)));
});

test("fish completes", (context) => {
  need(context, "fish");
  const script = `for f in '${share}'/fish/vendor_completions.d/*; source $f; end
    for typed in $argv; echo (complete -C $typed | string split -f1 \\t); end`;
  const options = { cwd: folderToComplete(), env: { HOME: scratch() } };
  const { stdout, stderr } = run("fish", ["--no-config", "-c", script, ...CASES.map(([typed]) => typed)], options);
  expect(stderr).toBe("");
  // Offers that merely contain the letters come last, and count only if there is no other.
  const offers = stdout.split("\n").map((line) => line.split(" "));
  const lines = CASES.map(([typed], i) =>
    typed.replace(/\S+$/, (word) => offers[i].filter((offer) => offer.startsWith(word)).join(" ") || word),
  );
  expect(lines).toEqual(CASES.map(([, line]) => line));
});
