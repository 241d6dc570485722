// Other archivers, and one large file.
import { basename, dirname } from "node:path";
import { command, quote } from "./harness.js";

const [bale, baleTar] = [command("bale"), command("bale-tar")];
const LARGE_SIZE = 4_000_000_000;

function compareTars(bench) {
  const [parent, name] = [quote(dirname(bench.source)), quote(basename(bench.source))];
  const pair = (peer, rest, check) => [
    { name: "bale-tar", run: `${baleTar} ${rest}`, check },
    { name: peer, run: `${peer} ${rest}`, check },
  ];
  const isSame = `diff -r --no-dereference ${name} ${parent}/${name}`;
  const creating = (peer, flags) => pair(peer, `${flags} all -C ${parent} ${name}`, `tar xf all; ${isSame}`);
  bench.compare("czf, against GNU tar with gzip", creating("tar", "-czf"), { showsSize: true });
  bench.compare("cf, against bsdtar", creating("bsdtar", "-cf"));
  const extracting = pair("bsdtar", "-xf ../others.tar", isSame);
  const prepare = () => bench.sh(`tar cf others.tar -C ${parent} ${name}`);
  bench.compare("xf, against bsdtar", extracting, { prepare });
  bench.sh("rm -f others.tar");
}

function compareDar(bench) {
  const source = quote(bench.source);
  const packBale = (to) => `${bale} pack -C ${source} . --to ${to} --max-size 25M`;
  const packDar = (to) => `dar -Q -q -N -c ${to} -R ${source} -s 25M -zzstd:3 --hash sha512`;
  const packing = [
    { name: "bale pack", run: packBale("set"), check: `${bale} verify set --against ${source}` },
    { name: "dar -c", run: packDar("set"), check: `dar -Q -q -N -d set -R ${source}` },
  ];
  bench.compare("pack, against dar", packing, { showsSize: true });
  const check = `diff -r --no-dereference . ${source}`;
  const restoring = [
    { name: "bale restore", run: `${bale} restore ../for-dar/set`, check },
    { name: "dar -x", run: "dar -Q -q -N -x ../for-dar/set -R .", check },
  ];
  const prepare = () => bench.sh(`${packBale("for-dar/set")} -q; ${packDar("for-dar/set")}`);
  bench.compare("restore, against dar", restoring, { prepare });
  bench.sh("rm -rf for-dar");
}

/** The large file is the sources' tar archive, over and over, which compresses as they do. */
function compareLargeFile(bench) {
  const make = `test -e large || {
    { while tar c -C ${quote(bench.source)} . 2>/dev/null; do :; done; } | head -c ${LARGE_SIZE} >large; }`;
  const pipe = "tar c -C .. large | zstd -T0 | split -b 25M - part; sha256sum part* >sums";
  const packing = [
    {
      name: "bale pack",
      run: `${bale} pack -C .. large --to set --max-size 25M`,
      check: `${bale} verify set --against ..`,
    },
    { name: "tar c | zstd -T0 | split; sha256sum", run: pipe, check: "cat part* | zstd -d | tar d -C .." },
  ];
  bench.compare("one 4 GB file, pack", packing, { prepare: () => bench.sh(make), showsSize: true });

  const check = "cmp large ../large";
  const restoring = [
    { name: "bale restore", run: `${bale} restore ../large-set/set`, check },
    { name: "tar xf large.tar.zst", run: "tar xf ../large.tar.zst", check },
  ];
  const archives = `${bale} pack large --to large-set/set --max-size 25M -q; tar c large | zstd -T0 >large.tar.zst`;
  bench.compare("one 4 GB file, restore", restoring, { prepare: () => bench.sh(`${make}; ${archives}`) });
  bench.sh("rm -rf large-set large.tar.zst");

  const creating = [
    { name: "bale-tar", run: `${baleTar} cf all.tar -C .. large`, check: "tar df all.tar -C .." },
    { name: "GNU tar", run: "tar cf all.tar -C .. large", check: "tar df all.tar -C .." },
  ];
  bench.compare("one 4 GB file, cf", creating, { prepare: () => bench.sh(make) });
  const extracting = [
    { name: "bale-tar", run: `${baleTar} xf ../large.tar`, check },
    { name: "GNU tar", run: "tar xf ../large.tar", check },
  ];
  bench.compare("one 4 GB file, xf", extracting, { prepare: () => bench.sh(`${make}; tar cf large.tar large`) });
  bench.sh("rm -f large large.tar");
}

export default function others(bench) {
  compareTars(bench);
  compareDar(bench);
  compareLargeFile(bench);
}
