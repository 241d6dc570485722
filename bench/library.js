// The library against the tar packages on npm.
import { basename, dirname, join } from "node:path";
import { projectRoot, quote } from "./harness.js";

/** The npm package tar is run both ways, since its synchronous calls are much the quicker. */
const LIBRARIES = ["bale", "tar", "tar-sync", "tar-fs", "modern-tar"];
const ARCHIVES = { plain: "sources.tar", gzip: "sources.tar.gz" };
const job = `${quote(process.execPath)} ${quote(join(projectRoot, "bench", "library-job.js"))}`;

export default function library(bench) {
  const [parent, name] = [quote(dirname(bench.source)), quote(basename(bench.source))];
  const isSame = `diff -r --no-dereference ${name} ${parent}/${name}`;
  const contenders = (args, check) => LIBRARIES.map((name) => ({ name, run: `${job} ${name} ${args}`, check }));

  for (const [kind, archive] of Object.entries(ARCHIVES)) {
    const prepare = () => bench.sh(`test -e ${archive} || tar caf ${archive} -C ${parent} ${name}`);
    const creating = contenders(`create ${archive} ${parent}/${name}`, `tar xf ${archive}; ${isSame}`);
    const listing = contenders(`list ../${archive} >count`, `test $(cat count) = $(find ${parent}/${name} | wc -l)`);
    bench.compare(`library create, ${kind}`, creating, { showsSize: true });
    bench.compare(`library extract, ${kind}`, contenders(`extract ../${archive} .`, isSame), { prepare });
    bench.compare(`library list, ${kind}`, listing, { prepare, repeats: 5 });
  }
}
