// age's scrypt recipient type, on node:crypto: the package's own would hold the main thread for every file.
import { randomBytes, scrypt } from "node:crypto";
import type { Identity, Recipient } from "age-encryption";
import { JobPool } from "../../filter/pool.js";
import { ArchiveError } from "../../format/error.js";
import { encodeName } from "../../format/names.js";
import type { AgePackage } from "./header.js";
import { openSealed, sealInto, TAG_SIZE } from "./payload.js";

/** scrypt takes 2^factor KiB: 64 MiB here, which is what the memory budget of a pack leaves. */
const WORK_FACTOR = 16;
/** What the age program writes. A file must not be able to ask for gigabytes. */
const HIGHEST_WORK_FACTOR = 18;

const STANZA_TYPE = "scrypt";
const SALT_LABEL = Buffer.from("age-encryption.org/v1/scrypt");
const SALT_SIZE = 16;
const BODY_SIZE = 16 + TAG_SIZE;
const ZERO_NONCE = new Uint8Array(12);

/** One at a time, however many files are opened at once, so that the memory is needed only once. */
const turns = new JobPool(1);

function wrapKey(passphrase: string, salt: Uint8Array, workFactor: number): Promise<Uint8Array> {
  const options = { N: 2 ** workFactor, r: 8, p: 1, maxmem: 2 ** (HIGHEST_WORK_FACTOR + 11) };
  const derive = (): Promise<Uint8Array> =>
    new Promise((resolve, reject) => {
      scrypt(encodeName(passphrase), Buffer.concat([SALT_LABEL, salt]), 32, options, (error, key) =>
        error ? reject(error) : resolve(key),
      );
    });
  return turns.run(derive);
}

function unpaddedBase64(bytes: Buffer): string {
  return bytes.toString("base64").replaceAll("=", "");
}

export function passphraseRecipient(age: AgePackage, passphrase: string): Recipient {
  return {
    async wrapFileKey(fileKey) {
      const salt = randomBytes(SALT_SIZE);
      const body = new Uint8Array(BODY_SIZE);
      sealInto(body, await wrapKey(passphrase, salt, WORK_FACTOR), ZERO_NONCE, fileKey);
      return [new age.Stanza([STANZA_TYPE, unpaddedBase64(salt), String(WORK_FACTOR)], body)];
    },
  };
}

export function passphraseIdentity(passphrase: string): Identity {
  return {
    async unwrapFileKey(stanzas) {
      const stanza = stanzas.find(({ args }) => args[0] === STANZA_TYPE);
      if (!stanza) return null;
      const [, saltText = "", factorText = "", ...extra] = stanza.args;
      const salt = Buffer.from(saltText, "base64");
      const hasShape = stanzas.length === 1 && extra.length === 0 && stanza.body.length === BODY_SIZE;
      const hasSalt = salt.length === SALT_SIZE && unpaddedBase64(salt) === saltText;
      if (!hasShape || !hasSalt || !/^[1-9]\d?$/.test(factorText)) {
        throw new ArchiveError("BALE_DAMAGED", "the age header is damaged");
      }
      const workFactor = Number(factorText);
      if (workFactor > HIGHEST_WORK_FACTOR) throw tooCostly(workFactor);
      return openSealed(await wrapKey(passphrase, salt, workFactor), ZERO_NONCE, stanza.body) ?? null;
    },
  };
}

function tooCostly(workFactor: number): ArchiveError {
  const reason = `the passphrase's work factor is ${workFactor}, and ${HIGHEST_WORK_FACTOR} is the most that bale takes`;
  return new ArchiveError("BALE_UNSUPPORTED", reason, { nextStep: "If you trust the file, open it with age -d." });
}
