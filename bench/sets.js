// Sets against what people use now: tar, a compressor, split and sha256sum.
import { basename, dirname } from "node:path";
import { command, quote } from "./harness.js";

const CAP = "25M";
const bale = command("bale");

function packing(folder) {
  const [parent, name] = [quote(dirname(folder)), quote(basename(folder))];
  return {
    bale: (label, flags = "", key = "") => ({
      name: label,
      run: `${bale} pack -C ${parent} ${name} --to set --max-size ${CAP} ${flags}`,
      check: `test -z "$(find . -size +${CAP})"; sha256sum -c set.sha256; ${bale} verify set --against ${parent} ${key}`,
    }),
    pipe: (compressor) => ({
      name: `tar c | ${compressor} | split; sha256sum`,
      run: `tar c -C ${parent} ${name} | ${compressor} | split -b ${CAP} - part; sha256sum part* >sums`,
      check: `cat part* | ${compressor} -d | tar d -C ${parent}`,
    }),
  };
}

function makeMedia(bench) {
  bench.sh("mkdir media; for n in $(seq 100); do head -c $((4000000 + n * 40000)) /dev/urandom >media/$n.jpg; done");
}

function comparePacking(bench) {
  const sources = packing(bench.source);
  const media = packing(`${bench.work}/media`);
  const options = { showsSize: true };
  bench.compare("pack, zstd", [sources.bale("bale pack"), sources.pipe("zstd -T0")], options);
  bench.compare("pack, gzip", [sources.bale("bale pack", "--compress gzip"), sources.pipe("pigz")], options);
  bench.compare("pack media, gzip", [media.bale("bale pack", "--compress gzip"), media.pipe("pigz")], {
    ...options,
    prepare: () => makeMedia(bench),
  });

  const plain = sources.bale("bale pack");
  const encrypted = sources.bale("bale pack --encrypt-to", "--encrypt-to ../recipient", "--identity ../key");
  bench.compare("pack with parity", [sources.bale("bale pack --parity 2", "--parity 2"), plain], options);
  bench.compare("pack with encryption", [encrypted, plain], {
    ...options,
    prepare: () => bench.sh("age-keygen -o key 2>/dev/null; age-keygen -y key >recipient"),
  });
}

function compareRestoring(bench) {
  const [parent, name] = [quote(dirname(bench.source)), quote(basename(bench.source))];
  const prepare = () =>
    bench.sh(`test -e all.tar.zst || {
      tar c -C ${parent} ${name} | zstd -T0 >all.tar.zst
      ${bale} pack -C ${parent} ${name} --to kept/set --max-size ${CAP}
    }`);
  const contenders = (what, check) => [
    { name: "bale restore", run: `${bale} restore ../kept/set ${what}`, check },
    { name: "tar xf all.tar.zst", run: `tar xf ../all.tar.zst ${what}`, check },
  ];
  bench.compare("restore", contenders("", `diff -r --no-dereference ${name} ${parent}/${name}`), { prepare });

  const files = bench.sh(`cd ${parent}; find ${name} -type f | LC_ALL=C sort`).trimEnd().split("\n");
  const one = quote(files[Math.floor(files.length / 2)]);
  bench.compare("restore one file", contenders(one, `cmp ${one} ${parent}/${one}`), { prepare, repeats: 3 });
}

export default function sets(bench) {
  comparePacking(bench);
  compareRestoring(bench);
}
