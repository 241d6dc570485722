// The package as a stranger gets it: packed, installed outside the checkout, and used as the docs show.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { afterAll, beforeAll, expect, test } from "vitest";
import { projectRoot, run, sh } from "../support/programs.js";
import { removeTree, scratch } from "../support/scratch.js";

const manifest = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
const pages = ["README.md", ...readdirSync(join(projectRoot, "docs")).map((name) => `docs/${name}`)];

/** Each `ts` block of the docs is a whole program. */
const examples = pages
  .filter((page) => page.endsWith(".md") && existsSync(join(projectRoot, page)))
  .flatMap((page) => {
    const text = readFileSync(join(projectRoot, page), "utf8");
    return [...text.matchAll(/^ *```(?:ts|typescript)\n(.*?)^ *```$/gms)].map(({ 1: code, index }) => ({
      name: `${page.replaceAll("/", "-")}-line-${text.slice(0, index).split("\n").length}`,
      code,
    }));
  });

/** What an example finds in its folder. */
const EXAMPLE_FILES = `
  mkdir -p src site photos/2013 photos/2014
  echo 'export {};' > src/index.ts
  echo '<h1>Hello</h1>' > site/index.html
  seq 50000 > photos/2013/beach.jpg; seq 60000 > photos/2014/snow.jpg
  tar czf site.tar.gz site`;

/** Fails to compile if the types are missing, or say that anything goes. */
const TYPED_USE = `
  import { ArchiveError, createArchive, openArchive, type ArchiveEntry, type ErrorCode } from "bale";
  const chunks: Buffer[] = [];
  const out = await createArchive((chunk) => chunks.push(chunk), { format: "pax", filters: ["gzip"] });
  await out.add({ path: "hello.txt", mtime: new Date() }, "hello");
  await out.close();
  for await (const entry of await openArchive(chunks)) {
    const typed: ArchiveEntry = entry;
    // @ts-expect-error: a size is a number
    const size: string = typed.size;
    console.log(entry.path, size, await entry.text());
  }
  // @ts-expect-error: there is no such format
  const refusal = await createArchive("a.zip", { format: "zip" }).catch((error: unknown) => error);
  const code: ErrorCode | false = refusal instanceof ArchiveError && refusal.code;
  console.log(code);`;

let project;
let diagnostics;

/** Packs a copy, because npm would build anew while other tests use dist/. Links the dependencies, to need no network. */
function install() {
  const copy = join(project, "copy");
  for (const name of [...manifest.files, "README.md", "LICENSE"]) {
    if (existsSync(join(projectRoot, name))) cpSync(join(projectRoot, name), join(copy, name), { recursive: true });
  }
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  sh(
    `(cd copy && npm pack --offline --silent --cache ../cache --pack-destination ..); rm -r copy
     mkdir -p node_modules/bale; tar xzf bale-*.tgz -C node_modules/bale --strip-components=1`,
    project,
  );
  for (const name of [...Object.keys(manifest.dependencies), "@types/node"]) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(projectRoot, "node_modules", name), link);
  }
}

/** Compiles as a strict project does, the package's own declarations included, and returns the complaints. */
function compile(programs) {
  writeFileSync(join(project, "package.json"), JSON.stringify({ type: "module" }));
  for (const { name, code } of programs) writeFileSync(join(project, `${name}.ts`), code);
  const compilerOptions = { strict: true, target: "ES2022", module: "NodeNext", lib: ["ES2022"], types: ["node"] };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const compiler = join(projectRoot, "node_modules/typescript/bin/tsc");
  return run(process.execPath, [compiler], { cwd: project }).stdout;
}

beforeAll(() => {
  project = mkdtempSync(join(tmpdir(), "bale-test-"));
  install();
  diagnostics = compile([{ name: "typed-use", code: TYPED_USE }, ...examples]);
});
afterAll(() => removeTree(project));

const runProgram = (name, cwd) => run(process.execPath, [join(project, `${name}.js`)], { cwd });

test("publint has nothing to say", async () => {
  const { messages, pkg } = await publint({ pkgDir: join(project, "node_modules/bale"), pack: false, strict: true });
  expect(messages.map((message) => formatMessage(message, pkg))).toEqual([]);
});

test("a typed program and the examples compile", () => {
  expect(diagnostics).toBe("");
  expect(examples.length).toBeGreaterThan(0);
});

test("the typed program runs", () => {
  const stdout = "hello.txt 5 hello\nBALE_INVALID_ARGUMENT\n";
  expect(runProgram("typed-use", scratch())).toMatchObject({ status: 0, stdout, stderr: "" });
});

test.for(examples)("the example at $name runs", ({ name }) => {
  const folder = scratch();
  sh(EXAMPLE_FILES, folder);
  expect(runProgram(name, folder)).toMatchObject({ status: 0, stderr: "" });
});
