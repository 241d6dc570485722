// Says what a failed S3 request means, and whether another try may help.
import { ArchiveError, type ErrorCode } from "../../format/error.js";
import { PassingFault } from "../remote/requests.js";

/** What the SDK throws: an answer of the server, an error of the connection, or a complaint of its own. */
interface Fault extends Error {
  code?: string;
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  /** Node's list of failures, when a host has several addresses. */
  errors?: Error[];
}

const KEYS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile that AWS_PROFILE names.";

const KNOWN: readonly (readonly [names: RegExp, code: ErrorCode, words: string, nextStep?: string])[] = [
  [/^(NoSuchKey|NotFound)$/, "BALE_NOT_FOUND", "No such file"],
  [/^InvalidRange$/, "BALE_TRUNCATED", "The file is cut short"],
  // Not BALE_NOT_FOUND, which callers take to mean that the store is sound and one file is absent.
  [/^NoSuchBucket$/, "BALE_INVALID_ARGUMENT", "No such bucket", "Check its name and the endpoint, or create it."],
  [/^CredentialsProviderError$/, "BALE_IO", "No usable AWS credentials", KEYS],
  [/^(InvalidAccessKeyId|SignatureDoesNotMatch|(Invalid|Expired)Token)$/, "BALE_IO", "Credentials refused", KEYS],
  [/^AccessDenied$/, "BALE_IO", "Access denied", "Check what these credentials may do in this bucket."],
  [/^InvalidObjectState$/, "BALE_IO", "The file is in cold storage", "Have the service restore it first."],
  [/QuotaExceeded|StorageFull/, "BALE_NO_SPACE", "The store is full", "Free some space, then run the command again."],
];

/** A copy or a completion may fail after its status of 200 was sent, so names count as well as statuses. */
const PASSING_NAMES = [
  "InternalError",
  "ServiceUnavailable",
  "SlowDown",
  "RequestTimeout",
  "OperationAborted",
  "BadDigest",
  "IncompleteBody",
  "XAmzContentSHA256Mismatch",
  "TimeoutError",
];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524];
const PASSING_CODES =
  /^(ECONN\w+|EPIPE|ETIMEDOUT|E(NET|HOST)(DOWN|UNREACH)|EAI_AGAIN|ENOTFOUND|ERR_STREAM_PREMATURE_CLOSE)$/;

function mayPass({ name, code = "", $metadata }: Fault): boolean {
  if (PASSING_NAMES.includes(name) || PASSING_CODES.test(code) || $metadata?.clockSkewCorrected) return true;
  return PASSING_STATUSES.includes($metadata?.httpStatusCode ?? 0);
}

function describe(fault: Fault): string {
  const status = fault.$metadata?.httpStatusCode;
  const message = (fault.message || fault.errors?.[0]?.message || fault.name).split("\n", 1)[0] ?? "";
  if (status === undefined || fault.code !== undefined) return message;
  const isNamed = !/^(Unknown|\d+|\w*Error)$/.test(fault.name) || fault.name === "InternalError";
  return isNamed ? `${message} (${fault.name}, HTTP ${status})` : `The server answered with HTTP ${status}`;
}

export function s3Failure(action: string, path: string, cause: unknown): ArchiveError {
  if (cause instanceof ArchiveError) return cause;
  const fault: Fault = cause instanceof Error ? cause : new Error(String(cause));
  const [, code = "BALE_IO", words = describe(fault), nextStep] = KNOWN.find(([names]) => names.test(fault.name)) ?? [];
  // The SDK's reason says which source of credentials failed, such as a single sign-on that has run out.
  const detail = fault.name === "CredentialsProviderError" ? ` (${describe(fault)})` : "";
  const Kind = mayPass(fault) ? PassingFault : ArchiveError;
  return new Kind(code, `Cannot ${action}: ${words}${detail}`, { path, cause, nextStep });
}

/** Whether the server answered with one of these error names or HTTP statuses. */
export function wasAnswered(error: unknown, ...answers: (string | number)[]): boolean {
  if (!(error instanceof ArchiveError && error.cause instanceof Error)) return false;
  const { name, $metadata }: Fault = error.cause;
  return answers.includes(name) || answers.includes($metadata?.httpStatusCode ?? 0);
}
