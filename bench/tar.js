// bale-tar and bale-pax against the programs that they stand in for.
import { basename, dirname } from "node:path";
import { command, quote } from "./harness.js";

const baleTar = command("bale-tar");

export default function tar(bench) {
  const [parent, name] = [quote(dirname(bench.source)), quote(basename(bench.source))];
  const isSame = `diff -r --no-dereference ${name} ${parent}/${name}`;
  const named = (programs, rest, check) =>
    Object.entries(programs).map(([label, program]) => ({ name: label, run: `${program} ${rest}`, check }));
  const plain = { "bale-tar": baleTar, "GNU tar": "tar" };
  const gzip = { "bale-tar -z": `${baleTar} -z`, "GNU tar -I pigz": "tar -I pigz" };

  for (const [programs, flag, archive] of [
    [plain, "", "all.tar"],
    [gzip, "z", "all.tgz"],
  ]) {
    const creating = named(programs, `-cf ${archive} -C ${parent} ${name}`, `tar df ${archive} -C ${parent}`);
    bench.compare(`bale-tar c${flag}f`, creating, { showsSize: true });
    const prepare = () => bench.sh(`${Object.values(programs)[1]} -cf ${archive} -C ${parent} ${name}`);
    bench.compare(`bale-tar x${flag}f`, named(programs, `-xf ../${archive}`, isSame), { prepare });
  }

  const starting = [
    { name: "bale-tar tf", run: `${baleTar} tf ../tiny.tar >names`, check: "test $(cat names) = empty.cjs" },
    { name: "an empty Node script", run: `${quote(process.execPath)} ../empty.cjs >names`, check: "test ! -s names" },
  ];
  const prepare = () => bench.sh("touch empty.cjs; tar cf tiny.tar empty.cjs");
  bench.compare("start-up", starting, { prepare, repeats: 20 });

  const copiers = { "bale-pax -rw": `${command("bale-pax")} -rw -pe`, "pax -rw": "pax -rw -pe", "cp -a": "cp -a" };
  const copying = named(copiers, `${name} "$OLDPWD"`, isSame);
  bench.compare(
    "bale-pax -rw",
    copying.map((each) => ({ ...each, run: `cd ${parent}; ${each.run}` })),
  );
}
