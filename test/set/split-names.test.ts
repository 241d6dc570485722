import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createArchive, restore, split } from "../../src/index.js";
import { scratch } from "../support/scratch.js";

test.each(["128K", "1G"])(
  "with a cap of %s, split finds names that came long before",
  async (maxSize) => {
    const root = scratch();
    const out = await createArchive(join(root, "all.tar"), { format: "ustar" });
    const link = (path, linkTarget) => out.add({ path, type: "hardlink", linkTarget });
    await out.add({ path: "a/data" }, "data");
    await out.add({ path: "a/empty", mode: 0o600 }, "");
    await out.add({ path: "a/replaced" }, "old");
    for (let i = 0; i < 34_000; i++) await out.add({ path: `many/${i}` }, "");
    await link("z/data", "a/data");
    await link("z/empty", "a/empty");
    await out.add({ path: "a/replaced" }, "new");
    await link("z/replaced", "a/replaced");
    await out.close();

    await split(join(root, "all.tar"), { to: join(root, "set"), maxSize });
    await restore(join(root, "set"), { directory: join(root, "both"), patterns: ["a", "z"] });
    await restore(join(root, "set"), { directory: join(root, "links"), patterns: ["z"] });
    for (const [name, content] of Object.entries({ data: "data", empty: "", replaced: "new" })) {
      expect(statSync(join(root, "both/z", name)).ino).toBe(statSync(join(root, "both/a", name)).ino);
      expect(readFileSync(join(root, "links/z", name), "utf8")).toBe(content);
    }
    expect(statSync(join(root, "links/z/empty")).mode & 0o777).toBe(0o600);
  },
  120_000,
);
