import { statSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatMode, parseMode } from "../../src/select/mode.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

test.for(["", "u", "8", "17777", "u+7", "+7+r", "a+q", "u=gw", "u+x,", ",u+x", " u+x", "=17777", "644,u+x"])(
  "refuses %j",
  (text) => expect(parseMode(text, 0)).toBeUndefined(),
);

test("changes modes as chmod does", (context) => {
  need(context, "chmod");
  const letters = (text, maxLength) => fc.string({ unit: fc.constantFrom(...text), maxLength });
  const action = fc.tuple(fc.constantFrom(..."+-="), fc.oneof(letters("rwxXst", 3), fc.constantFrom(..."ugo")));
  const clause = fc.tuple(letters("ugoa", 2), fc.array(action, { minLength: 1, maxLength: 2 }));
  const symbolic = fc
    .array(
      clause.map((parts) => parts.flat(2).join("")),
      { minLength: 1, maxLength: 2 },
    )
    .map(String);
  const bits = fc.noBias(fc.nat(0o7777));
  const octal = fc.tuple(fc.constantFrom("", "0", "00", "=", "+", "-"), bits).map(([lead, n]) => lead + n.toString(8));
  const cases = fc.sample(fc.tuple(fc.oneof(symbolic, symbolic, octal), bits), { seed: 4, numRuns: 150 });

  const cwd = scratch();
  const script = cases.map(([text, mode], i) => `chmod =${mode.toString(8)} ?${i}; chmod -- ${text} ?${i} || true`);
  sh(`umask 027; touch f{0..149}; mkdir d{0..149}; ${script.join("\n")}`, cwd);
  for (const [i, [text, mode]] of cases.entries()) {
    const changed = [false, true].map((isDirectory) => parseMode(text, 0o027)(mode, isDirectory));
    expect(changed, text).toEqual(["f", "d"].map((kind) => statSync(`${cwd}/${kind}${i}`).mode & 0o7777));
  }
});

test.for([
  [0o755, "rwxr-xr-x"],
  [0o100640, "rw-r-----"],
  [0o7777, "rwsrwsrwt"],
  [0o7000, "--S--S--T"],
])("shows mode %d as %s", ([mode, text]) => expect(formatMode(mode)).toBe(text));
