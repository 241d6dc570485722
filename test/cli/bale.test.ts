import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { describe, expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/bale/commands.js";
import { list, pack, restore, verify } from "../../src/index.js";
import { bale, baleOk, volumesIn } from "../support/bale.js";
import { apartFromFfi, withoutFfiNotes } from "../support/ffi.js";
import { noise } from "../support/data.js";
import { builtCommand, isRoot, need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putEverything, putFiles, putNoise } from "../support/trees.js";

const BALE = `"${process.execPath}" "${builtCommand("bale")}"`;

function sample() {
  const root = scratch();
  putFiles(root, { "src/a.txt": "a", "src/b.o": "b", "src/build/c": "c", "src/deep/build/d": "d", "src/[x]": "x" });
  return root;
}

const listed = (root, rest = "") => baleOk(root, `list set/s${rest}`).split("\n").slice(0, -1).join(" ");

test("pack makes the folder, and ends with the command that restores", () => {
  const root = sample();
  const said = baleOk(root, ["pack", "src", "--to", "my sets/new/s", "--max-size=1.5m"]);
  expect(said).toMatch(/^Packed 9 items \(5 B\) into 1 volume \(.*\)\.\nTo restore: bale restore 'my sets\/new\/s'\n$/);
  expect(readdirSync(join(root, "my sets/new"))).toEqual(["s.0001.tar.zst", "s.bale", "s.sha256"]);
  expect(baleOk(root, ["restore", "my sets/new/s.bale", "-C", "out/side", "--quiet"])).toBe("");
  sh("diff -r src out/side/src", root);
});

test.for([
  ["pack src --to set/s", /--max-size SIZE is missing/],
  ["pack --to set/s --max-size 1M", /what to pack is missing/],
  ["pack absent src --to set/s --max-size 1M", /absent: Cannot pack: No such file/],
  ["pack src --to set/s --max-size 63K", /too small. Give at least 64 KiB/],
  ["pack src --to set/s --max-size 700", /"700"/],
  ["pack src --to set/s --max-size 4,700M", /"4,700M"/],
  ["pack src --to set/ --max-size 1M", /set\/: this is a folder/],
  ["pack src --to src/a.txt/s --max-size 1M", /src\/a.txt: Cannot/],
  ["pack src --to set/s --max-size 1M --compress xz", /takes zstd, gzip, none, not "xz"/],
  ["pack src --to set/s --max-size 1M --level 99", /level/],
  ["pack src --to set/s --max-size 1M --threads 0", /threads/],
  ["pack src --to set/s --max-size 1M --parity -1", /parity must be/],
  ["pack src --to set/s --max-size 1M --exlude x", /Did you mean --exclude\?/],
  ["pack src --to set/s --max-size 1M --exclude-from absent", /absent: Cannot read/],
  ["pack src --to set/s --max-size 1M --encrypt-to nobody", /age public key/],
  ["pack src --to set/s --max-size 1M --passphrase", /needs a terminal/],
  ["pack -C src/deep build ../build --to set/s --max-size 1M", /would fall among those of/],
  ["pack src -C absent --to set/s --max-size 1M", /absent: Cannot open/],
  ["list set/s", /set\/s: there is no set or archive/],
  ["list src/a.txt", /src\/a.txt: .*not an archive/],
  ["restore set/s -C set", /there is no set or archive/],
  ["verify src", /src: there is no set/],
  ["restor", /Did you mean restore\?/],
])("%s is refused in one line", ([call, message]) => {
  const root = sample();
  const { status, stdout, stderr } = bale(root, call);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(/^bale: .*\n$/)]);
  expect(stderr).toMatch(message);
  expect(existsSync(join(root, "set"))).toBe(false);
});

test("every command has help with examples, and every option in it", () => {
  for (const { name, groups } of COMMANDS) {
    const help = baleOk(".", `${name} --help`);
    expect(help).toContain(`Examples:`);
    for (const { long } of groups.flatMap((group) => group.options)) expect(help).toContain(`--${long[0]}`);
  }
  expect(baleOk(".", "--help")).toContain("  restore ");
  expect(baleOk(".", "--version")).toMatch(/^bale \d+\.\d+\.\d+\n$/);
});

test("a set is not overwritten without --force, even when it has lost its manifest", () => {
  const root = sample();
  baleOk(root, "pack src --to set/s --max-size 1M");
  for (const spoil of ["true", "rm set/s.bale"]) {
    sh(spoil, root);
    const before = snapshot(join(root, "set"));
    expect(bale(root, "pack src/build --to set/s --max-size 1M")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--force"),
    });
    expect(snapshot(join(root, "set"))).toEqual(before);
  }
  baleOk(root, "pack src/build --to set/s --max-size 1M --force");
  expect(listed(root)).toBe("src/build/ src/build/c");
});

test("excludes match at any depth, or at the top, and lists may come from Windows", () => {
  const root = sample();
  putFiles(root, { list: Buffer.from("\ufeff*.o\r\n\r\n./src/build/\r\n", "utf16le") });
  baleOk(root, "pack src --to set/s --max-size 1M --exclude-from list --exclude a.txt");
  expect(listed(root)).toBe("src/ src/[x] src/deep/ src/deep/build/ src/deep/build/d");
  expect(baleOk(root, "pack src --to other/s --max-size 1M --exclude build --exclude *.* --dry-run")).toBe(
    "src/\nsrc/[x]\nsrc/deep/\n",
  );
  expect(existsSync(join(root, "other"))).toBe(false);
});

test("spaces at the end of an exclude count only after a backslash, and ~ works after an equals sign", () => {
  const home = scratch();
  putFiles(home, { "src/a": "", "src/a ": "", "src/b": "", "src/b ": "", list: "a  \nb\\ " });
  const call = "pack src --directory=~ --to=~/set/s --max-size 1M --exclude-from=~/list";
  baleOk(scratch(), call, { env: { HOME: home } });
  expect(baleOk(home, "list set/s")).toBe("src/\nsrc/a \nsrc/b\n");
});

test.for([
  ["a BOM and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["blank lines", (text) => `${text}\n\n`],
  ["no final newline", (text) => text.trimEnd()],
])("files of keys and passphrases work with %s", async ([, save]) => {
  const root = sample();
  const identity = await generateIdentity();
  const recipient = await identityToRecipient(identity);
  putFiles(root, { key: save(`# mine\n\n${identity}\n`), public: save(`${recipient}\n`), words: save("één twee\n") });
  baleOk(root, "pack src/a.txt --to set/s --max-size 1M --encrypt-to public");
  expect(listed(root, " --identity key")).toBe("src/a.txt");
  baleOk(root, "pack src/a.txt --to set/p --max-size 1M --passphrase-file words");
  expect(await list(join(root, "set/p"), { passphrase: "één twee" })).toHaveLength(1);
});

test("patterns choose names, folders and globs, and one that matches nothing is an error", () => {
  const root = sample();
  sh("chmod 700 src/deep", root);
  baleOk(root, "pack ./src/ --to set/s --max-size 1M");
  expect(listed(root, " src/[x] ./src/build/ *.o")).toBe("src/[x] src/b.o src/build/ src/build/c");
  expect(baleOk(root, "list set/s src/a.txt --long")).toMatch(
    /^-rw-.{6} \S+ +1 \d{4}-\d\d-\d\d \d\d:\d\d +1 src\/a.txt\n$/,
  );
  expect(bale(root, "restore set/s src/deep/build/d absent -C out")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("absent: nothing"),
  });
  expect(sh("find . -type f; stat -c %a src/deep", join(root, "out"))).toBe("./src/deep/build/d\n700\n");
});

test("absolute paths lose their slash, and the destination is left out", () => {
  const root = sample();
  const { stderr } = bale(root, `pack ${root}/src --to src/deep/s --max-size 1M`);
  expect(stderr).toContain("src/deep: left out");
  expect(baleOk(root, "list src/deep/s")).toMatch(new RegExp(`^${root.slice(1)}/src/\n(?![^]*deep)`));
  for (const again of ["", " --force"]) baleOk(join(root, "src/build"), `pack . --to s --max-size 1M${again}`);
  expect(baleOk(root, "list src/build/s")).toBe("./\nc\n");
});

test("--no-split names what no volume can hold, and packs the rest", () => {
  const root = sample();
  putFiles(root, { "src/big": noise(100_000), "src/zeros": Buffer.alloc(3_000_000) });
  expect(bale(root, "pack src --to set/s --max-size 64K --no-split")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^bale: src\/big: not stored.*\n$/),
  });
  expect(listed(root, " src/[bz]*[gs]")).toBe("src/zeros");
});

test("--json prints one object, for errors too", () => {
  const root = sample();
  const json = (call) => JSON.parse(bale(root, `${call} --json`).stdout);
  const sha256 = expect.stringMatching(/^[0-9a-f]{64}$/);
  expect(json("pack src --to set/s --max-size 1M")).toMatchObject({
    status: 0,
    files: 9,
    volumes: [{ path: "set/s.0001.tar.zst", sha256 }],
  });
  expect(json("list set/s src/b.o").files).toMatchObject([{ path: "src/b.o", type: "file", size: 1, volumes: [1] }]);
  expect(json("restore set/s -C out")).toMatchObject({ status: 0, files: 9, lost: [] });
  expect(json("verify set/s")).toMatchObject({ ok: true, volumes: [{ state: "sound" }] });
  expect(json("verify --nonsense")).toMatchObject({ status: 2, problems: [{ code: "BALE_INVALID_ARGUMENT" }] });
});

test("a JSON listing is one object, whether it is long, empty or broken off by an error", () => {
  const root = scratch();
  putNoise(root, 2000, 1);
  sh("tar cf a.tar src; head -c 1000000 a.tar >cut.tar", root);
  const json = (call) => JSON.parse(bale(root, `list ${call} --json`).stdout);
  const names = sh("tar tf a.tar", root).replaceAll("/\n", "\n").split("\n").slice(0, -1);
  expect(json("a.tar").files.map((file) => file.path)).toEqual(names);
  expect(json("a.tar absent")).toMatchObject({ files: [], problems: [{ path: "absent" }] });
  expect(json("cut.tar")).toMatchObject({ problems: [{ code: "BALE_TRUNCATED" }] });
  expect(json("cut.tar").status).not.toBe(0);
});

test("names that are not UTF-8 work as arguments, and control characters are escaped", () => {
  const root = scratch();
  const script = String.raw`mkdir $'d\xe9'; echo x >$'d\xe9/\e[2J\nf\xff'; ${BALE} pack $'d\xe9' --to $'o\xe9/s\xe9' --max-size 1M -q
    ${BALE} restore $'o\xe9/s\xe9' $'d\xe9' -C $'r\xe9' -q; diff -r $'d\xe9' $'r\xe9/d\xe9'; ${BALE} list $'o\xe9/s\xe9' | cat -v`;
  expect(sh(script, root)).toBe("dM-i/\ndM-i/\\033[2J\\nfM-^?\n");
});

test("an unreadable file is named, and the rest is packed", (context) => {
  if (isRoot) need(context, "setpriv");
  const root = sample();
  sh("chmod 777 .; chmod 0 src/b.o src/build", root);
  // Root without its capabilities is held to modes like anyone, and can still read the program.
  const asUser = isRoot ? "setpriv --bounding-set=-all --inh-caps=-all" : "";
  const { status, stderr } = run("sh", ["-c", `${asUser} ${BALE} pack src --to set/s --max-size 1M`], { cwd: root });
  expect([status, withoutFfiNotes(stderr)]).toEqual([
    2,
    "bale: src/b.o: Cannot open: Permission denied\nbale: src/build: Cannot open: Permission denied\n",
  ]);
  expect(listed(root)).toBe("src/ src/[x] src/a.txt src/build/ src/deep/ src/deep/build/ src/deep/build/d");
});

test.for([
  ["grows", (path) => appendFileSync(path, "more"), "src/big: file changed as we read it"],
  ["shrinks", (path) => truncateSync(path, 100), /src\/big: File shrank/],
  ["vanishes", (path) => rmSync(`${path}-next`), "src/big-next: File removed before we read it"],
])("a file that %s while it is read is named, and leaves valid volumes", async ([, change, message]) => {
  const root = scratch();
  putFiles(root, { "src/big": noise(2_000_000), "src/big-next": "next" });
  const onVolume = ({ number }) => (number === 1 ? change(join(root, "src/big")) : undefined);
  const { problems } = await pack(["src"], { directory: root, to: join(root, "set/s"), maxSize: "64K", onVolume });
  expect(apartFromFfi(problems)).toMatchObject([
    { code: "BALE_FILE_CHANGED", message: expect.stringMatching(message) },
  ]);
  expect((await verify(join(root, "set/s"))).ok).toBe(true);
});

test("such a change makes the exit status 1", () => {
  const root = scratch();
  putFiles(root, { "src/big": noise(2_000_000) });
  expect(bale(root, [..."pack src --to set/s --max-size 64K --on-volume".split(" "), "echo >>src/big"]).status).toBe(1);
});

test("any archive is listed and restored, and a cut one is an error", (context) => {
  need(context, "tar", "xz");
  const root = sample();
  sh("tar --sort=name -cJf a.wrong src; tar cf - src | head -c 1536 >cut.tar", root);
  expect(baleOk(root, "list a.wrong src/build")).toBe("src/build/\nsrc/build/c\n");
  baleOk(root, "restore a.wrong -C out");
  sh("diff -r src out/src", root);
  expect(bale(root, "list cut.tar").status).toBe(2);
});

test.for(["list a.tar", "restore a.tar -C out", "split a.tar --to set/s --max-size 1M"])("%s takes --limit", (call) => {
  const root = sample();
  sh("tar cf a.tar src", root);
  const { status, problems } = JSON.parse(bale(root, `${call} --limit pathDepth=2 --json`).stdout);
  expect([status, problems[0].code]).toEqual([2, "BALE_LIMIT"]);
});

test.for(["zstd", "gzip"])("without FFI, a %s set is written and read all the same", (compress, context) => {
  need(context, "zstd", "mkfifo");
  const root = scratch();
  putEverything(join(root, "in"));
  const env = { BALE_NO_FFI: "1" };
  const call = `${BALE} pack -C in src --to set/s --max-size 200K --compress ${compress}`;
  const { status, stderr } = run("sh", ["-c", call], { cwd: root, env });
  expect([status, stderr]).toEqual([0, expect.stringContaining("extended attributes and ACLs cannot be seen")]);
  baleOk(root, "verify set/s --against in");
  baleOk(root, "restore set/s -C out", { env });
  expect(snapshot(join(root, "out"), { times: "seconds" })).toEqual(snapshot(join(root, "in"), { times: "seconds" }));
});

test("the library tells its progress, and stops on a signal", async () => {
  const root = scratch();
  putNoise(root, 40, 12_000);
  const [seen, set] = [[], join(root, "set/s")];
  const { volumes } = await pack(["src"], {
    directory: root,
    to: set,
    maxSize: "64K",
    onProgress: (now) => seen.push(now),
  });
  expect(seen.map(({ bytes }) => bytes)).toEqual(seen.map(({ bytes }) => bytes).sort((a, b) => a - b));
  expect(seen.length).toBeGreaterThan(3);
  expect(seen.at(-1)).toEqual({ bytes: seen[0].totalBytes, totalBytes: seen[0].totalBytes, volume: volumes.length });

  const stopping = () => {
    const controller = new AbortController();
    return { signal: controller.signal, onProgress: () => controller.abort() };
  };
  const descriptors = readdirSync("/dev/fd").length;
  await expect(pack(["src"], { directory: root, to: `${set}2`, maxSize: "64K", ...stopping() })).rejects.toMatchObject({
    code: "BALE_ABORTED",
  });
  await expect(restore(set, { directory: join(root, "out"), ...stopping() })).rejects.toMatchObject({
    code: "BALE_ABORTED",
  });
  await expect(verify(set, stopping())).rejects.toMatchObject({ code: "BALE_ABORTED" });
  expect(readdirSync("/dev/fd")).toHaveLength(descriptors);
});

describe("on a terminal", () => {
  /** Runs a call on a pseudo-terminal. Each answer is a prompt to wait for, a command to run, and a line to type. */
  function onTerminal(root, call, answers = []) {
    const driver = `import json, os, pty, sys
pid, fd = pty.fork()
if pid == 0: os.execvp("sh", ["sh", "-c", "exec " + sys.argv[1]])
answers, shown, seen = json.loads(sys.argv[2]), b"", 0
try:
  while data := os.read(fd, 4096):
    shown += data
    if answers and answers[0][0].encode() in shown[seen:]:
      seen = len(shown); _, command, line = answers.pop(0); os.system(command); os.write(fd, line.encode() + b"\\n")
except OSError: pass
sys.stdout.buffer.write(shown); sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;
    return run("python3", ["-c", driver, `${BALE} ${call}`, JSON.stringify(answers)], {
      cwd: root,
      env: { TERM: "xterm" },
    });
  }

  test("a bar shows percent, rate, time left and volume", (context) => {
    need(context, "python3");
    const root = scratch();
    putNoise(root, 40, 12_000);
    for (const call of ["pack src --to set/s --max-size 64K", "restore set/s -C out", "verify set/s"]) {
      expect(onTerminal(root, call).stdout).toMatch(/\[#+-+\] +\d+% {2}[\d.]+ \w+\/s {2}\d+:\d\d left {2}volume 3/);
    }
  });

  test("restore asks for each disc", (context) => {
    need(context, "python3");
    const root = scratch();
    putFiles(root, { "in/src/a": noise(40_000), "in/src/cut": noise(120_000, 1) });
    baleOk(root, "pack -C in src --to set/s --max-size 64K");
    expect(volumesIn(join(root, "set"))).toHaveLength(3);
    sh("mkdir two three; mv set/s.0002* two; mv set/s.0003* three", root);
    const answers = [
      ["skips all", "true", ""],
      ["skips all", "rm set/s.0001*; mv two/* set", ""],
      ["skips all", "rm set/s.0002*", "three"],
    ];
    const { status, stdout } = onTerminal(root, "restore set/s -C out", answers);
    expect([status, stdout.match(/Volume \d is needed/g)]).toEqual([
      0,
      [2, 2, 3].map((number) => `Volume ${number} is needed`),
    ]);
    expect(snapshot(join(root, "out"))).toEqual(snapshot(join(root, "in")));
  });

  test("a passphrase is typed twice, is not shown, and is asked for when it is needed", (context) => {
    need(context, "python3");
    const root = sample();
    const call = "pack src --to set/s --max-size 1M --passphrase";
    expect(
      onTerminal(root, call, [
        ["Passphrase:", "true", "one"],
        ["more:", "true", "two"],
      ]).stdout,
    ).toContain("differ");
    const packed = onTerminal(root, call, [
      ["Passphrase:", "true", "hidden words"],
      ["more:", "true", "hidden words"],
    ]);
    expect([packed.status, packed.stdout.includes("hidden")]).toEqual([0, false]);
    expect(onTerminal(root, "restore set/s -C out", [["Passphrase:", "true", "hidden words"]]).status).toBe(0);
    expect(readFileSync(join(root, "out/src/a.txt"), "utf8")).toBe("a");
  });
});
