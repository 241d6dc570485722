// The S3 server that scripts/s3-server runs.
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, type TestContext } from "vitest";
import { useEnvironment, without } from "./environment.js";
import { scratch } from "./scratch.js";

/** Skips the test when the server is not running; in CI that is a failure. */
function needServer(context: TestContext) {
  const folder = process.env.BALE_S3_SERVER;
  const state = folder && join(folder, "server.json");
  if (state && existsSync(state)) return JSON.parse(readFileSync(state, "utf8"));
  const reason = "needs the S3 server: scripts/s3-server run npm test";
  if (process.env.CI) throw new Error(reason);
  context.skip(reason);
}

/** Settings under which the AWS SDK knows nothing of this machine's, and can reach only the endpoint. */
export function awsEnvironment(endpoint: string, accessKey = "made-up", secretKey = "made-up") {
  const folder = scratch();
  for (const name of ["config", "credentials"]) writeFileSync(join(folder, name), "");
  return {
    ...without(/^AWS_/),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: accessKey,
    AWS_SECRET_ACCESS_KEY: secretKey,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: join(folder, "config"),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, "credentials"),
  };
}

/**
 * An empty bucket, whose `address` ends in a slash. Its `env` is in force until the test ends, for the library and for
 * child processes alike. The other members reach the bucket without bale.
 */
export async function freshBucket(context: TestContext) {
  const { port, accessKey, secretKey } = needServer(context);
  const endpoint = `http://127.0.0.1:${port}`;
  const env = awsEnvironment(endpoint, accessKey, secretKey);
  useEnvironment(env);

  const { S3 } = await import("@aws-sdk/client-s3");
  useEnvironment({ AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" });
  const client = new S3({
    endpoint,
    region: "us-east-1",
    credentials: { accessKeyId: accessKey, secretAccessKey: secretKey },
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
  });
  useEnvironment({ AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: undefined });
  onTestFinished(() => client.destroy());
  const Bucket = `bale-${randomUUID()}`;
  await client.createBucket({ Bucket });

  return {
    name: Bucket,
    address: `s3://${Bucket}/`,
    endpoint,
    env,
    client,
    keys: async () => ((await client.listObjectsV2({ Bucket })).Contents ?? []).map(({ Key }) => Key),
    /** The keys of unfinished multipart uploads. */
    uploads: async () => ((await client.listMultipartUploads({ Bucket })).Uploads ?? []).map(({ Key }) => Key),
    get: async (Key: string) =>
      Buffer.from(await (await client.getObject({ Bucket, Key })).Body.transformToByteArray()),
    put: (Key: string, body: Uint8Array | string) => client.putObject({ Bucket, Key, Body: Buffer.from(body) }),
    remove: (Key: string) => client.deleteObject({ Bucket, Key }),
  };
}
