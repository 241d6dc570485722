import { join } from "node:path";
import { expect, test } from "vitest";
import { backEnds } from "../../support/ffi.js";
import { snapshot } from "../../support/tree.js";
import { outputOf, workspace } from "./support.js";

test.each(backEnds(["with FFI", {}], ["without FFI", { BALE_NO_FFI: "1" }]))(
  "a copy is the same as its original, holes included, %s",
  (_, env) => {
    const { folder, bash } = workspace(env);
    bash(`files src/{a,ro/b,$'\\xff'}; cd src; ln a ro/c; ln -s nowhere link; mkfifo pipe; seq 400000 >big
    truncate -s 9M sparse; poke sparse 5000000 data; chmod 555 ro; pin .; mkdir ../out; bale-pax -rwpe . ../out`);
    expect(snapshot(join(folder, "out"))).toEqual(snapshot(join(folder, "src")));
    expect(Number(bash("du -k out/sparse | cut -f1"))).toBeLessThan(1024);
  },
);

test.each([
  ["-l links", "files d/a; mkdir o; bale-pax -rwl d o; stat -c %h d/a", /^2$/],
  ["-l with -L links to the file", "files a; ln -s a l; mkdir o; bale-pax -rwlL l o; stat -c %h a", /^2$/],
  ["an absolute name goes below", "files a; mkdir o; bale-pax -rw $PWD/a o; cat o/$PWD/a", /^a$/],
  ["-v gives the new name", "files a; mkdir o; bale-pax -rwv -s /a/b/ a o 2>&1", /^o\/b$/],
  ["a missing destination", "files a; fails bale-pax -rw a absent", /absent: Cannot open/],
  ["a file as the destination", "files a b; fails bale-pax -rw a b; cat b", /Not a directory\|b$/],
  ["a file onto itself", "files a; fails bale-pax -rw a .; cat a", /overwrite itself\|a$/],
  ["a file onto its link", "files a; mkdir o; ln a o/a; fails bale-pax -rwl a o; stat -c %h a", /itself\|2$/],
  ["an empty directory onto itself", "mkdir d; fails bale-pax -rw d .; ls", /overwrite itself\|d$/],
  ["a tree into itself", "files d/e/a; fails bale-pax -rw d d/e; ls d/e", /into itself\|a$/],
  ["a tree into itself, through a symlink", "files d/e/a; ln -s d/e l; fails bale-pax -rw d l; ls l/", /itself\|a$/],
  [
    "a tree into itself, by renaming",
    "files d/e/a; fails bale-pax -rw -s ,^d,d/e/new, d . ; find d -name a | sort",
    /into itself\|d\/e\/a\|d\/e\/new\/e\/a$/,
  ],
  ["a destination that -s leaves out", "files a; mkdir o; bale-pax -rw -s ',^./o.*,,' . o; ls o", /^a$/],
  ["a tree beside itself", "files d/a; bale-pax -rw -s /^d/e/ d .; cat e/a", /^d\/a$/],
])("%s", (_, script, expected) => {
  expect(outputOf(script)).toMatch(expected);
});
