import fc from "fast-check";
import { expect, test } from "vitest";
import { parsePaxSubstitution, stripComponents, Transform } from "../../src/select/transform.js";
import { need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

function transformOf(...scripts) {
  const transform = new Transform();
  for (const script of scripts) transform.add(script);
  return transform;
}

const NAMES = ["banana", "BANDANA", "a,b", "a|b", "a;b", "Éa b", "read-me.txt"];

function archiveOfNames() {
  const cwd = scratch();
  const words = NAMES.map((name) => `'${name}'`).join(" ");
  sh(`touch ${words}; tar -H ustar -cf t ${words}`, cwd);
  return cwd;
}

test.for(
  String.raw`s/an/_/g s/an/_/i s/(an)+|D/<&>/x s/a/b/;s/b/cc/; s/a/_/0 s/^./_/g s/a*$/_/g s//_/ s,a\,b,X\,, s|a\|b|X|x
  s;a\;b;X;;s/X/Y/ s/a/\0\&\\\t\q\// s/\(.*\)-\(.*\)\.txt/\2_\1/ s/.*/\U&x\Ey/ s/.*/\l&\uxy/ s/é/x/i
  s/\(x\)*\(.*\)/\u\1\2/ s/[^a]/x/i s/[[:upper:]]/x/i s/\(an\)\1/x/ sxaxbx s\a\b\ flags=R;s/a/b/ flags=;s/a/b/r s/a/b/R
  s s/a/b ; x/a/b/ s/a/b/q s/a/b/;;s/b/c/ flags=g s/a/\1/ s/\(a\)/\10/ s/\(/x/ s/a**/x/ s/\{1\}/x/ s/*a/x/x`.split(
    /\s+/,
  ),
)("--transform=%s does what it does in GNU tar", (script, context) => {
  need(context, "tar");
  const args = ["-tf", "t", "--quoting-style=literal", "--show-transformed-names", `--transform=${script}`];
  const { status, stdout, stderr } = run("tar", args, { cwd: archiveOfNames() });
  if (status === 0) expect(NAMES.map((name) => `${transformOf(script).apply(name, "member")}\n`).join("")).toBe(stdout);
  else expect(() => transformOf(script)).toThrow(stderr.slice("tar: ".length, stderr.indexOf("\n")));
});

// GNU tar repeats text when it skips a match, and never ends on an empty one, so sed is the peer here.
test("random expressions do what they do in sed", (context) => {
  need(context, "sed");
  const atom = fc.constantFrom("a", "b", "c", ".", "[ab]", "[^a]", "\\w", "(a|ab)", "(b|c|bc)", "(a*b)", "(.)");
  const piece = fc.tuple(atom, fc.constantFrom("", "", "*", "+", "?", "{2}", "{1,2}")).map((parts) => parts.join(""));
  const branch = fc.tuple(
    fc.constantFrom("", "", "^", "\\<"),
    fc.string({ unit: piece, minLength: 1, maxLength: 3 }),
    fc.constantFrom("", "", "$"),
  );
  const pattern = fc.array(
    branch.map((parts) => parts.join("")),
    { minLength: 1, maxLength: 2 },
  );
  const texts = fc.sample(fc.string({ unit: fc.constantFrom(..."aabbcA-"), maxLength: 8 }), { seed: 6, numRuns: 40 });
  const flags = fc.constantFrom("", "g", "2", "2g", "i");
  const property = fc.property(pattern, flags, fc.boolean(), (branches, flags, extended) => {
    const regex = extended ? branches.join("|") : branches.join("|").replace(/[(){}|+?]/g, "\\$&");
    // Of two branches that match the same text, the C library does not always give the groups of the first.
    const script = `s/${regex}/<&${branches.length === 1 && regex.includes("(") ? ",\\1" : ""}>/${flags}`;
    const transform = transformOf(script + (extended ? "x" : ""));
    const { stdout } = run("sed", [extended ? "-Ee" : "-e", script], { input: `${texts.join("\n")}\n` });
    expect(texts.map((text) => `${transform.apply(text, "member")}\n`).join("")).toBe(stdout);
  });
  fc.assert(property, { seed: 7, numRuns: 200 });
});

test("a conversion of one letter combines with a lasting one, as in sed", () => {
  expect(transformOf("s/.*/\\L\\u&X/").apply("bANDANA", "member")).toBe("Bandanax");
});

test("scopes choose among names and link targets, and flags= outlasts its option", () => {
  const transform = transformOf("s/$/1/S", "flags=h", "s/$/2/;s/$/3/sH");
  expect(["member", "symlink", "hardlink"].map((role) => transform.apply("a", role))).toEqual(["a1", "a3", "a12"]);
  expect(transform.size).toBe(3);
});

test("a name cannot grow without end", () => {
  const transform = transformOf(`s/^a/${"a".repeat(5000)}/;s/.*/${"&".repeat(5000)}/`);
  expect(() => transform.apply("a", "member")).toThrow(expect.objectContaining({ code: "BALE_LIMIT" }));
});

test.for(String.raw`/an/[&]/ /an/_/gp /a/b/G /^[ab]/_/g /$/_/g ,a\,b,X\,, /a/\0\&\\\n\U/ /\(.*\)\.txt$/\1/`.split(" "))(
  "-s %s does what it does in pax",
  (text, context) => {
    need(context, "tar", "pax");
    const { stdout, stderr } = run("pax", ["-f", "t", "-s", text], { cwd: archiveOfNames() });
    const { apply, print } = parsePaxSubstitution(text);
    expect(NAMES.map((name) => `${apply(name) ?? name}\n`).join("")).toBe(stdout);
    expect(print).toBe(stderr.includes(">>"));
  },
);

test("-s tells an empty result from no match", () => {
  expect(["a", "b"].map(parsePaxSubstitution("/a//").apply)).toEqual(["", undefined]);
});

test.for(["", "/", "/a/b", "/a/b/q", "/\\(/x/", "/a/\\1/"])("-s refuses %j", (text) => {
  expect(() => parsePaxSubstitution(text)).toThrow(expect.objectContaining({ code: "BALE_INVALID_ARGUMENT" }));
});

test.for([
  ["a/b/c", 2, "c"],
  ["./a/b/", 1, "a/b/"],
  ["//a//b", 1, "b"],
  ["/a", 0, "/a"],
  ["a/b/", 2, undefined],
  ["a", 1, undefined],
])("%s without %d components", ([name, count, rest]) => expect(stripComponents(name, count)).toBe(rest));
