import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "vitest";
import { useEnvironment, without } from "./environment.js";
import { need } from "./programs.js";
import { scratch } from "./scratch.js";

/**
 * An rclone remote named "far", which is an empty `folder` on this machine; `moreConfig` may define others. Its `env`
 * is in force until the test ends, for the library and for child processes alike.
 */
export function freshRemote(context: TestContext, moreConfig = "") {
  need(context, "rclone");
  const [folder, home] = [scratch(), scratch()];
  const config = join(home, "rclone.conf");
  writeFileSync(config, `[far]\ntype = alias\nremote = ${folder}\n${moreConfig}`);
  const env = { ...without(/^RCLONE_/), RCLONE_CONFIG: config, RCLONE_CACHE_DIR: home };
  useEnvironment(env);
  return { address: "rclone:far:", folder, env };
}

/** Defines the remote "s3", for the server of a bucket from `freshBucket`. */
export function bucketConfig(bucket, endpoint = bucket.endpoint) {
  const keys = `access_key_id = ${bucket.env.AWS_ACCESS_KEY_ID}\nsecret_access_key = ${bucket.env.AWS_SECRET_ACCESS_KEY}`;
  return `[s3]\ntype = s3\nprovider = Other\nendpoint = ${endpoint}\n${keys}\n`;
}
