import type { Recipient } from "age-encryption";
import { concatBytes, copyBytes, NO_BYTES } from "../../format/bytes.js";
import { ArchiveError } from "../../format/error.js";
import { later } from "../../format/stream.js";
import type { NewFile } from "../../store/store.js";
import { EncryptingFile, type Envelope } from "./encrypting-file.js";
import { type AgePackage, loadAge, LONGEST_HEADER } from "./header.js";
import { badRecipient, checkPassphrase } from "./keys.js";
import { passphraseRecipient } from "./passphrase.js";
import { NONCE_SIZE, plainSize, TAG_SIZE } from "./payload.js";

/** One or the other. */
export interface EncryptionKeys {
  /** Public keys, `age1…`. The secret key of any one of them opens the files. */
  recipients?: readonly string[];
  passphrase?: string;
}

/** Writes age files, each under a file key of its own. */
export interface Encryptor {
  /** The most plaintext whose age file takes at most `cap` bytes; 0 if the header leaves no room. */
  capacity(cap: number): number;
  /** A file that encrypts what is written to it into `file`, and commits or aborts that. */
  wrap(file: NewFile): Promise<NewFile>;
  seal(bytes: Uint8Array): Promise<Uint8Array>;
}

export async function createEncryptor(keys: EncryptionKeys): Promise<Encryptor> {
  const age = await loadAge();
  const recipients = await checkedRecipients(age, keys);
  const first = await makeEnvelope(age, recipients);
  // Every kind of stanza has a fixed size, so all headers are as long as the first.
  const headerSize = first.header.length;
  if (headerSize > LONGEST_HEADER) throw new ArchiveError("BALE_INVALID_ARGUMENT", "there are too many recipients");

  let ready: Promise<Envelope> | undefined = Promise.resolve(first);
  const take = (): Promise<Envelope> => {
    const envelope = ready ?? makeEnvelope(age, recipients);
    ready = undefined;
    return envelope;
  };
  return {
    capacity: (cap) => plainSize(Math.max(0, cap - headerSize - NONCE_SIZE)),
    async wrap(file) {
      const envelope = take();
      // scrypt for the next file runs while this one is written. If it fails, that file's writer hears of it.
      ready = later(makeEnvelope(age, recipients));
      return new EncryptingFile(file, await envelope);
    },
    seal: async (bytes) => sealWhole(await take(), bytes),
  };
}

async function checkedRecipients(age: AgePackage, keys: EncryptionKeys): Promise<(string | Recipient)[]> {
  const { passphrase } = keys;
  const recipients = [...new Set(keys.recipients?.map((text) => text.trim()))];
  if (passphrase !== undefined && recipients.length > 0) {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", "age encrypts to recipients or with a passphrase, not both");
  }
  if (passphrase !== undefined) return [passphraseRecipient(age, checkPassphrase(passphrase))];
  if (recipients.length === 0) {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", "encryption needs a recipient or a passphrase");
  }
  for (const text of recipients) {
    // Some keys are well formed and fail only in use.
    await makeEnvelope(age, [text]).catch(() => Promise.reject(badRecipient(text)));
  }
  return recipients;
}

/** The package makes a header only as part of a file: it encrypts nothing, and a silent recipient notes the key. */
async function makeEnvelope(age: AgePackage, recipients: (string | Recipient)[]): Promise<Envelope> {
  const encrypter = new age.Encrypter();
  for (const recipient of recipients) encrypter.addRecipient(recipient);
  let fileKey = NO_BYTES;
  encrypter.addRecipient({
    wrapFileKey(key) {
      fileKey = copyBytes(key);
      return [];
    },
  });
  const emptyFile = await encrypter.encrypt(NO_BYTES);
  return { header: emptyFile.subarray(0, -(NONCE_SIZE + TAG_SIZE)), fileKey };
}

async function sealWhole(envelope: Envelope, bytes: Uint8Array): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  const done = (): Promise<void> => Promise.resolve();
  const write = (part: Uint8Array): Promise<void> => {
    parts.push(copyBytes(part));
    return done();
  };
  const file = new EncryptingFile({ write, commit: done, abort: done }, envelope);
  await file.write(bytes);
  await file.commit();
  return concatBytes(parts);
}
