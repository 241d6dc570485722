import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { noise } from "../../support/data.js";
import { need } from "../../support/programs.js";
import { scratch } from "../../support/scratch.js";
import { baleTar, gnuTar, withBale } from "./peer.js";

const VOLUMES = ["v1", "v2", "v3", "v4", "v5"];
const ALL = ["-M", ...VOLUMES.flatMap((name) => ["-f", name])];
const VOLUME_BLOCKS = 20;
const pathOf = (length) => "p".repeat(length).replace(/(.{199})./g, "$1/");

/** The first volume ends `room` blocks into the member in the middle. */
function sweep(format, nameLength, size, rooms) {
  return rooms.map((room) => ({ format, nameLength, size, room }));
}

const CASES = [
  ...sweep("gnu", 8, 1000, [0, 1, 2, 3]),
  ...sweep("gnu", 100, 512, [0, 1]),
  ...sweep("gnu", 150, 700, [0, 1, 2, 3, 4]),
  ...sweep("gnu", 512, 4000, [1, 2, 3, 4]),
  ...sweep("gnu", 150, 0, [1, 2]),
  ...sweep("pax", 8, 1000, [0, 1, 2, 3, 4]),
  ...sweep("pax", 700, 2500, [1, 2, 3, 4, 5]),
  ...sweep("pax", 150, 0, [1, 2]),
];

describe.for([
  ["bale-tar", baleTar],
  ["GNU tar", gnuTar],
])("volumes that %s wrote", ([, writer]) => {
  test.for(CASES)("in $format, ending $room blocks into $size bytes with a name of $nameLength", (shape, context) => {
    need(context, "tar");
    const cwd = scratch();
    const firstBlocks = VOLUME_BLOCKS - shape.room - (shape.format === "pax" ? 3 : 1);
    const middle = pathOf(shape.nameLength);
    const files = new Map([
      ["first", noise(firstBlocks * 512 - 9, 1)],
      [middle, noise(shape.size, 2)],
      ["last", noise(300, 3)],
    ]);
    mkdirSync(join(cwd, middle, ".."), { recursive: true });
    for (const [name, bytes] of files) writeFileSync(join(cwd, name), bytes);
    expect(writer(["-c", "-H", shape.format, "-L10", ...ALL, ...files.keys()], { cwd }).status).toBe(0);

    function extracted(reader, args, names) {
      rmSync(join(cwd, "out"), { recursive: true, force: true });
      mkdirSync(join(cwd, "out"));
      const { status } = reader(["-x", "-C", "out", ...args], { cwd });
      const isRight = (name) =>
        existsSync(join(cwd, "out", name)) && readFileSync(join(cwd, "out", name)).equals(files.get(name));
      return { status, wrong: names.filter((name) => !isRight(name)) };
    }

    const isOurs = writer === baleTar;
    for (const reader of isOurs ? [baleTar, gnuTar] : [baleTar]) {
      expect(extracted(reader, ALL, [...files.keys()])).toEqual({ status: 0, wrong: [] });
      const whole = shape.room === 0 ? [middle, "last"] : ["last"];
      expect(extracted(reader, ["-f", "v2"], whole).wrong).toEqual([]);
    }
    for (const name of readdirSync(cwd).filter((each) => VOLUMES.includes(each))) {
      expect(statSync(join(cwd, name)).size).toBe(VOLUME_BLOCKS * 512);
    }
  });
});

test.for(["-H gnu", "-H pax --sparse-version=0.1", "-H pax"])(
  "GNU tar reads a sparse file across volumes: %s",
  (format, context) => {
    need(context, "tar");
    const printed = withBale(`
    for page in $(seq 1 2 15); do seq 2000 | head -c 4096 | dd of=holes bs=4096 seek=$page conv=notrunc status=none
    done
    volumes=$(printf -- '-f v%s ' $(seq 9))
    for blocks in 13 14 15 16 17 18; do
      fill first $((blocks * 512))
      bale -cS ${format} -L10 $volumes first holes
      for reader in gnu bale; do $reader -xOM $volumes holes | cmp - holes; done
    done
    gnu -cS ${format} -L10 $volumes holes
    bale -xOM $volumes | cmp - holes && echo same`);
    expect(printed).toBe("same\n");
  },
);

test.for(["gnu", "pax"])("a medium that fills up ends its volume, in %s", (format, context) => {
  need(context, "tar");
  const printed = withBale(`
    fill a 30000; fill b 20000
    volumes="-f v1 -f /dev/full -f v2 -f v3 -f v4 -f v5"
    (ulimit -f 17; bale -cM -H ${format} $volumes a b)
    for reader in gnu bale; do $reader -xOM \${volumes/-f ?dev?full} | cmp - <(cat a b); done
    stat -c %s v1 v2`);
  expect(printed).toBe("17408\n17408\n");
});

test("a volume out of turn is refused", () => {
  const printed = withBale(`
    fill a 30000
    bale -cL10 -f 1 -f 2 -f 3 -f 4 a
    set +e
    try -tM -f 1 -f 3 -f 2 -f 3 -f 4
    try -t -F 'true' -f 1 | tail -2`);
  expect(printed).toContain("status 0\na\ntar: This volume is out of sequence (30000 - 20272 != 19456)\n");
  expect(printed).toContain("brought no usable volume");
});
