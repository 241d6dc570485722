import { ArchiveError } from "../format/error.js";

/** An address taken apart. Its `root` and its `path` together spell it. */
export type Address = { root: string; path: string } & (
  { kind: "folder" } | { kind: "s3"; bucket: string } | { kind: "rclone"; remote: string }
);

const S3 = /^s3:\/\/([a-z0-9][\w.:-]*)(?:\/(.*))?$/is;
/** A remote is "name:" or ":backend:". Before its last colon may come ",option=value", with colons in quotes. */
const RCLONE = /^rclone:(:?[^:,/'"]+(?:,(?:[^:'"]|'[^']*'|"[^"]*")*)?:)(.*)$/s;
const URL_SCHEME = /^([a-z][a-z0-9+.-]*):\/\//i;

export function parseAddress(address: string): Address {
  if (/^s3:/i.test(address)) return parseS3(address);
  if (address.startsWith("rclone:")) return parseRclone(address);
  const scheme = URL_SCHEME.exec(address)?.[0];
  if (scheme === undefined) return { kind: "folder", root: "", path: address };
  throw new ArchiveError("BALE_UNSUPPORTED", `there is no store for ${scheme} addresses`, {
    path: address,
    nextStep: "Use a path, s3://bucket/name, or rclone:remote:name, which reaches most other services.",
  });
}

function parseS3(address: string): Address {
  const [, bucket, path = ""] = S3.exec(address) ?? [];
  if (bucket === undefined) throw malformed(address, "an S3 address is s3://bucket/name or s3://bucket/prefix/name");
  // S3 takes these literally, while proxies and other clients resolve them, so that such keys get lost.
  if (/(^|\/)(\/|\.\.?(\/|$))/.test(path)) throw malformed(address, 'an S3 address may not have "//", "." or ".."');
  return { kind: "s3", bucket, root: `s3://${bucket}/`, path };
}

function parseRclone(address: string): Address {
  const [, remote, path = ""] = RCLONE.exec(address) ?? [];
  if (remote !== undefined) return { kind: "rclone", remote, root: `rclone:${remote}`, path };
  throw malformed(address, "an rclone address is rclone:remote:name or rclone:remote:path/name");
}

function malformed(path: string, reason: string): ArchiveError {
  const nextStep = 'Correct it; or, if a path on this machine is meant, put "./" before it.';
  return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path, nextStep });
}

/** S3's listings and rclone's arguments are text: any other name would come back as a different one. */
export function checkRemoteName(address: string): void {
  if (address.isWellFormed() && !/\p{Cc}/u.test(address)) return;
  const reason = "a name in a remote store must be UTF-8, without control characters";
  throw new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path: address });
}
