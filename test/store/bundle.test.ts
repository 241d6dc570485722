// The stores as the commands hold them: in a CommonJS bundle, with the SDK beside it or not.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundled } from "../support/bundled.js";
import { projectRoot, run } from "../support/programs.js";
import { awsEnvironment, freshBucket } from "../support/s3.js";
import { scratch } from "../support/scratch.js";

const LIST = `
  import { openStore } from "./src/store/open.ts";
  openStore(process.argv[2])
    .then((store) => store.list("").finally(() => store.close()))
    .then(console.log, (error) => console.log(error.code, error.nextStep));`;

async function bundle() {
  const folder = scratch();
  const outfile = await bundled(folder, LIST, "cjs");
  const list = (address, env) => run(process.execPath, [outfile, address], { env: { ...env, NODE_PATH: undefined } });
  return { folder, list };
}

test("without the SDK a folder works, and S3 says what to install", async () => {
  const { folder, list } = await bundle();
  const env = awsEnvironment("http://127.0.0.1:0");
  expect(list(folder, env).stdout).toContain("bundle.cjs");
  expect(list("s3://bucket/", env).stdout).toMatch(/^BALE_MISSING_PROGRAM .*npm install @aws-sdk\/client-s3/);
});

test("with the SDK, S3 works and prints nothing of its own", async (context) => {
  const bucket = await freshBucket(context);
  await bucket.put("a", "");
  const { folder, list } = await bundle();
  symlinkSync(join(projectRoot, "node_modules"), join(folder, "node_modules"));
  expect(list(bucket.address, bucket.env)).toMatchObject({ status: 0, stdout: "[ 'a' ]\n", stderr: "" });
});
