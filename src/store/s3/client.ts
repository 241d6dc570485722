// The AWS SDK is an optional peer dependency, so it is loaded here, on use, and everywhere else only its types are.
import { createRequire } from "node:module";
import type * as Sdk from "@aws-sdk/client-s3";
import { ArchiveError } from "../../format/error.js";

const PACKAGE = "@aws-sdk/client-s3";
/** Most compatible servers take this one, and AWS answers it with the bucket's own. */
const DEFAULT_REGION = "us-east-1";
const QUIET_VARIABLE = "AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED";

const ignore = (): void => undefined;

const SETTINGS = {
  // Our own retries also cover a response that breaks off.
  maxAttempts: 1,
  followRegionRedirects: true,
  // Many compatible servers lack the newer checksums and aws-chunked. Uploads carry Content-MD5, which all know.
  requestChecksumCalculation: "WHEN_REQUIRED",
  responseChecksumValidation: "WHEN_REQUIRED",
  // A server may be silent for minutes while it copies a large object.
  requestHandler: { connectionTimeout: 30_000, socketTimeout: 300_000 },
  // Without a logger, the SDK warns on the console.
  logger: { debug: ignore, info: ignore, warn: ignore, error: ignore },
} satisfies Sdk.S3ClientConfig;

export function loadSdk(path: string): typeof Sdk {
  const require = createRequire(import.meta.url);
  try {
    return require(PACKAGE) as typeof Sdk;
  } catch (cause) {
    throw new ArchiveError("BALE_MISSING_PROGRAM", `s3:// addresses need the package ${PACKAGE}, which did not load`, {
      path,
      cause,
      nextStep: `Install it beside bale, with "npm install ${PACKAGE}" (and -g, if bale was installed so).`,
    });
  }
}

/** A client with the user's AWS settings. */
export async function connect(sdk: typeof Sdk): Promise<Sdk.S3> {
  // The SDK knows all the places where a setting may be, so a first client is made only to ask it.
  const { config } = quietly(() => new sdk.S3(SETTINGS));
  const endpoint = await config.serviceConfiguredEndpoint?.();
  // The SDK passes over AWS_DEFAULT_REGION, which the aws command and most guides use.
  const named = process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION;
  const region = named || (await config.region().catch(() => DEFAULT_REGION));
  return new sdk.S3({ ...SETTINGS, region, forcePathStyle: endpoint !== undefined });
}

/** On Node 20, the first client would print a notice about future versions of the SDK. */
function quietly<T>(make: () => T): T {
  if (QUIET_VARIABLE in process.env) return make();
  process.env[QUIET_VARIABLE] = "true";
  try {
    return make();
  } finally {
    Reflect.deleteProperty(process.env, QUIET_VARIABLE);
  }
}
