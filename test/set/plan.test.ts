import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stemFinder, withVariables } from "../../src/set/plan/naming.js";
import { readPlan } from "../../src/set/plan/plan.js";
import { runPlan } from "../../src/set/plan/run.js";
import { baleOk } from "../support/bale.js";
import { useEnvironment } from "../support/environment.js";
import { projectRoot } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const EXAMPLE = readFileSync(join(projectRoot, "examples/plan.toml"), "utf8");

/** Its last line is line 7. */
const START = `[defaults]
to = "sets"
max-size = "1M"
[jobs.good]
paths = "."
[jobs.home]
paths = ["a"]
`;

function planWith(content) {
  const path = join(scratch(), "plan.toml");
  writeFileSync(path, content);
  return path;
}

test.for([
  [`${START}exclued = ["x"]`, 8, /no key "exclued"\. Did you mean exclude\?/],
  [`${START}exclude = [\n"keep",\n"kep = 1",\n]\n# kep\n\nkep = [\n1,\n]`, 14, /Did you mean keep\?/],
  [START.replace("max-size", "max_size"), 3, /Did you mean max-size\?/],
  [`${START}destination = "x"`, 8, /Did you mean to\?/],
  [`${START}zzzzzz = 1`, 8, /The keys here are paths, /],
  [`${START}constructor = 1`, 8, /no key "constructor"/],
  [`${START}[job.more]\npaths = "b"`, 8, /no section "job"\. Did you mean jobs\?/],
  [`keep = 3\n${START}`, 1, /Put it under \[defaults\]/],
  [`[[jobs]]\npaths = "a"`, 1, /\[jobs\.NAME\]/],
  [`${START}[jobs.more]\nkeep = 1`, 8, /the job more has no paths/],
  [`${START}max-size = 4G`, 8, /not TOML.*in quotes/],
  [`${START}directory = "C:\\Users"`, 8, /single quotes/],
  [`${START}keep =\u00a03`, 8, /no-break/],
  ["```toml\n" + START, 1, /backticks/],
  [`${START}paths = "again"`, 8, /not TOML/],
  [`${START}max-size = 700`, 8, /has no unit/],
  [`${START}max-size = "4,700M"`, 8, /ambiguous/],
  [Buffer.from(`# café\n${START}exclude = "café"`, "latin1"), 9, /Save the plan as UTF-8/],
  [`${START}keep = 0`, 8, /keep: it must be a whole number from 1 up, not 0/],
  [`${START}keep = "3"`, 8, /not "3"/],
  [`${START}compress = "xz"`, 8, /"zstd", "gzip" or "none"/],
  [`${START}compress = "gzip"\ncompress-level = 19`, 9, /19/],
  [`${START}parity = 500`, 8, /parity must be/],
  [`${START}encrypt-to = "age1short"`, 8, /not a valid age recipient/],
  [`${START}encrypt-to = "key.txt"\nfull-every = 7`, 8, /identity/],
  [`${START}full-every = "weekly"`, 8, /"week"/],
  [`${START}full-every = 7\nsince = "x"`, 9, /exclude each other/],
  [`${START}name = "home-{mnth}"`, 8, /Did you mean \{month\}\?/],
  [`${START}name = "home-{date"`, 8, /brace/],
  [`${START}name = "a/{date}"`, 8, /slash/],
  [`${START}name = "good-{year}-{month}-01"`, 8, /good and home would take each other's sets/],
  [`${START}to = "sets/{month}"`, 8, /Put it in name/],
  [`${START}to = ["a", "b"]`, 8, /has no quota/],
  [`${START}to = "ftp://host/x"`, 8, /no store/],
  [`${START}mirror = "./sets/"`, 8, /where the sets are written/],
])("names the line of mistake %#, before anything is written", async ([text, line, message]) => {
  const path = planWith(text);
  const error = await runPlan(path).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "BALE_INVALID_ARGUMENT", path: `${path}:${line}` });
  expect(`${error.reason}. ${error.nextStep}`).toMatch(message);
  expect(readdirSync(join(path, ".."))).toEqual(["plan.toml"]);
});

const windows = (text) => text.replaceAll("\n", "\r\n");

test.for([
  ["a BOM and CRLF", (text) => `\ufeff${windows(text)}`],
  ["UTF-16LE", (text) => Buffer.from(`\ufeff${windows(text)}`, "utf16le")],
  ["UTF-16BE without a BOM", (text) => Buffer.from(text, "utf16le").swap16()],
  ["no final newline", (text) => text.trimEnd()],
])("reads a plan with %s", async ([, save]) => {
  const path = planWith(EXAMPLE);
  const expected = await readPlan(path);
  writeFileSync(path, save(EXAMPLE));
  expect(await readPlan(path)).toEqual(expected);
});

test("a job overrides the defaults, adds to their excludes, and starts paths at the plan", async () => {
  useEnvironment({ HOME: "/home/someone" });
  const path = planWith(`
    defaults = { to = "../{host}", max-size = "cd", exclude = "a", mirror = "s3://bucket/m", keep = 2 }
    jobs.one = { paths = ["~/x", "~y"], exclude = ["b"], keep = 5, directory = "~" }
    jobs.two = { paths = "z", exclude = false, mirror = false }`);
  const [one, two] = await readPlan(path, "box");
  expect(one).toMatchObject({ paths: ["/home/someone/x", "~y"], exclude: ["a", "b"], keep: 5, name: "one-{date}" });
  expect(one).toMatchObject({ directory: "/home/someone", mirror: "s3://bucket/m/" });
  expect(two).toMatchObject({ exclude: undefined, mirror: undefined, keep: 2, directory: join(path, "..") });
  expect(two.to).toEqual([{ folder: join(path, "../../box/") }]);
});

test("a job knows its names, and no others", () => {
  const template = "a.b-{date}-{weekday}-{time}";
  const name = withVariables(template, new Date(2031, 2, 9, 4, 5, 6));
  expect(name).toBe("a.b-2031-03-09-sun-040506");
  const others = [name.replace(".", "x"), name.replace("-03-", "-13-"), `${name}-copy`, `my-${name}`];
  expect([name, `${name}~12`].map(stemFinder(template))).toEqual([name, name]);
  expect(others.filter(stemFinder(template))).toEqual([]);
});

test("the example plan runs", () => {
  const path = planWith(EXAMPLE);
  const home = scratch();
  for (const name of ["Documents", "Pictures"]) mkdirSync(join(home, name));
  expect(baleOk("/", ["run", path], { env: { HOME: home } })).toMatch(/\ndocuments +done +full .*\npictures +done /);
});
