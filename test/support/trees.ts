import { linkSync, lutimesSync, mkdirSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { noise, prose } from "./data.js";
import { isRoot, sh } from "./programs.js";

/** Writes files, given by path, and the folders above them. */
export function putFiles(root: string, files: Record<string, string | Uint8Array>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

/** `count` files that do not compress, in a few folders under `root`/src. */
export function putNoise(root: string, count: number, size: number, seed = "") {
  const paths = Array.from({ length: count }, (_, i) => `src/d${Math.floor(i / 5)}/f${String(i).padStart(3, "0")}`);
  putFiles(root, Object.fromEntries(paths.map((path) => [path, noise(size, seed + path)])));
  return paths;
}

/** Every kind of file and name that a set keeps, in `root`/src. */
export function putEverything(root: string) {
  const src = join(root, "src");
  const long = `${"folder-".repeat(20)}/${"name-".repeat(40)}`;
  putFiles(src, {
    empty: "",
    "text/prose": prose(300_000),
    "text/größe 日本語": "unicode",
    "text/new\nline": "newline",
    [long]: "long",
    "a-first": noise(20_000, "linked"),
    "noise/cut": noise(400_000),
    sparse: noise(8192, "sparse"),
    [`noise/${"n".repeat(250)}`]: noise(150_000, "long"),
  });
  truncateSync(join(src, "sparse"), 3_000_000);
  linkSync(join(src, "a-first"), join(src, "a-second"));
  linkSync(join(src, "a-first"), join(src, "z-far"));
  linkSync(join(src, "noise/cut"), join(src, "z-cut-again"));
  symlinkSync("text/prose", join(src, "link"));
  symlinkSync(`/nowhere/${"far/".repeat(40)}`, join(src, "dangling"));
  lutimesSync(join(src, "link"), 1000, 1000);
  sh(
    String.raw`mkdir hollow locked; mkfifo pipe; ln pipe pipe-again; echo in >locked/in; chmod 555 locked
    echo bytes >$'caf\xe9'; mkdir $'\xff'; echo long >$'\xff'/$(printf 'x%.0s' {1..150})$'\xfe'
    ln -s $(printf 'y%.0s' {1..150})$'\xfe' odd-link
    printf end | dd of=sparse bs=1 seek=2000000 conv=notrunc status=none; cp --sparse=always sparse $'sparse\xe9'
    touch -d '1960-01-02 03:04:05.25' empty; touch -d '2300-01-01' a-first; touch -d @1300000000.123456789 text/prose`,
    src,
  );
  if (isRoot) sh("mknod null c 1 3; mknod disk b 259 70000; chown 3000000:1 text/prose; chmod 6751 text/prose", src);
}
