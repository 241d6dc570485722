import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import * as age from "age-encryption";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ArchiveError } from "../../src/format/error.js";
import {
  createDecryptor,
  createEncryptor,
  HEAD_SIZE,
  isEncrypted,
  needsPassphrase,
  parseKeyFile,
  parsePassphraseFile,
} from "../../src/set/age/index.js";
import { readRange } from "../../src/store/files.js";
import { noise } from "../support/data.js";
import { need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { newFile, storedFile, withByteChanged } from "./memory-files.js";

const CHUNK = 65536;
const SIZES = [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 16 * CHUNK, 17 * CHUNK, 90 * CHUNK + 5];

const identity = await age.generateX25519Identity();
const recipient = await age.identityToRecipient(identity);
const stranger = await age.generateX25519Identity();
const encryptor = await createEncryptor({ recipients: [recipient] });
const decryptor = await createDecryptor({ identities: [stranger, identity] });

const same = (a, b) => Buffer.compare(a, b) === 0;
const failureOf = (promise) => promise.then(() => expect.unreachable()).catch((error) => error);

describe("with the age program", () => {
  test.for(SIZES)("%i bytes go both ways", async (size, context) => {
    need(context, "age", "age-keygen");
    const folder = scratch();
    const theirs = sh("age-keygen -o key 2>/dev/null; age-keygen -y key", folder).trim();
    const plain = noise(size);

    const inner = newFile();
    const file = await (await createEncryptor({ recipients: [recipient, theirs] })).wrap(inner);
    for (let at = 0, step = 1; at < size; at += step, step *= 7) await file.write(plain.subarray(at, at + step));
    await file.commit();
    const opened = run("age", ["-d", "-i", "key"], { cwd: folder, input: Buffer.concat(inner.parts) });
    expect([opened.status, same(opened.bytes, plain)]).toEqual([0, true]);
    expect(inner.parts.length).toBeLessThanOrEqual(1 + size / 2 ** 20);

    const sealed = run("age", ["-r", theirs], { input: plain }).bytes;
    const identities = parseKeyFile(readFileSync(join(folder, "key")), "key");
    expect(same(await (await createDecryptor({ identities })).unseal(sealed, "f"), plain)).toBe(true);
  });

  test("a passphrase goes both ways", async (context) => {
    need(context, "age", "script");
    const folder = scratch();
    const passphrase = "größe of a bale";
    // age takes a passphrase only from a terminal.
    const atTerminal = (command, times) =>
      run("script", ["-qec", command, "/dev/null"], { cwd: folder, input: `${passphrase}\n`.repeat(times) }).status;
    writeFileSync(join(folder, "ours.age"), await (await createEncryptor({ passphrase })).seal(Buffer.from("hello")));
    expect(atTerminal("age -d -o plain ours.age", 1)).toBe(0);
    expect(atTerminal("age -p -o theirs.age plain", 2)).toBe(0);
    const plain = await (await createDecryptor({ passphrase })).unseal(readFileSync(join(folder, "theirs.age")), "f");
    expect(String(plain)).toBe("hello");
  });
});

describe("writing", () => {
  test("capacity is exact, for every kind of key", async () => {
    const hybrid = await age.identityToRecipient(await age.generateHybridIdentity());
    const caps = [CHUNK, ...Array.from({ length: 24 }, (_, i) => CHUNK + 196 + i), 1_000_000];
    for (const [keys, tried] of [
      [{ recipients: [recipient] }, caps],
      [{ recipients: [hybrid] }, [CHUNK]],
      [{ passphrase: "p" }, [CHUNK]],
    ]) {
      const writer = await createEncryptor(keys);
      for (const cap of tried) {
        expect((await writer.seal(noise(writer.capacity(cap)))).length).toBeLessThanOrEqual(cap);
        expect((await writer.seal(noise(writer.capacity(cap) + 1))).length).toBeGreaterThan(cap);
      }
    }
    expect(encryptor.capacity(100)).toBe(0);
  });

  test("no two files share a file key, even when they are begun at once", async () => {
    const inners = [newFile(), newFile(), newFile()];
    await Promise.all(inners.map(async (inner) => (await encryptor.wrap(inner)).commit()));
    const sealed = await Promise.all([encryptor.seal(noise(0)), encryptor.seal(noise(0))]);
    const decrypter = new age.Decrypter();
    decrypter.addIdentity(identity);
    const files = [...inners.map((inner) => inner.parts[0]), ...sealed];
    const keys = await Promise.all(files.map((bytes) => decrypter.decryptHeader(bytes.subarray(0, -32))));
    expect(new Set(keys.map(String)).size).toBe(5);
  });

  test("a commit that cannot write leaves nothing", async () => {
    const inner = newFile();
    inner.write = () => Promise.reject(new ArchiveError("BALE_NO_SPACE", "full"));
    await expect((await encryptor.wrap(inner)).commit()).rejects.toMatchObject({ code: "BALE_NO_SPACE" });
    expect(inner.state).toBe("aborted");
  });

  test.for([
    [{}, /needs a recipient or a passphrase/],
    [{ passphrase: "" }, /empty/],
    [{ passphrase: "hunter2", recipients: [recipient] }, /not both/],
    [{ recipients: [identity] }, /a secret key was given/],
    [{ recipients: [`# key\n${identity.toLowerCase()}`] }, /a secret key was given/],
    [{ recipients: ["hunter2"] }, /must be an age public key/],
    [{ recipients: ["ssh-ed25519 AAAA"] }, /SSH/],
    [{ recipients: [recipient.slice(0, -1)] }, /not a valid age recipient/],
  ])("bad keys are refused, and secrets are not shown: %#", async ([keys, message]) => {
    const error = await failureOf(createEncryptor(keys));
    expect(error).toMatchObject({ code: "BALE_INVALID_ARGUMENT", message: expect.stringMatching(message) });
    expect(inspect(error)).not.toMatch(new RegExp(`hunter2|${identity.slice(20, 40)}`, "i"));
  });
});

describe("reading", async () => {
  const plain = noise(5 * CHUNK + 100);
  const sealed = await encryptor.seal(plain);
  const start = sealed.length - plain.length - 6 * 16;

  test("any ranges can be read at once", async () => {
    const file = await decryptor.unwrap(storedFile(sealed), "f");
    const edge = fc.tuple(fc.nat(5), fc.nat(4)).map(([chunk, by]) => Math.max(0, chunk * CHUNK + by - 2));
    const place = fc.oneof(edge, fc.nat(plain.length));
    const check = async (ends) => {
      const [from, to] = ends.toSorted((a, b) => a - b);
      expect(same(await readRange(file, from, to - from), plain.subarray(from, to))).toBe(true);
    };
    const ranges = fc.array(fc.tuple(place, place), { maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(ranges, async (list) => void (await Promise.all(list.map(check)))),
      { seed: 1 },
    );
    await expect(readRange(file, plain.length, 1)).rejects.toMatchObject({ code: "BALE_TRUNCATED" });
  });

  test("a range costs only its chunks", async () => {
    const reads = [];
    const file = await decryptor.unwrap(storedFile(sealed, reads), "f");
    await readRange(file, 3 * CHUNK + 5, 10);
    await readRange(file, 3 * CHUNK + 15, 10);
    expect(reads).toEqual([4096, CHUNK + 16]);
  });

  test("a changed chunk spoils only itself", async () => {
    const file = await decryptor.unwrap(storedFile(withByteChanged(sealed, start + 2 * (CHUNK + 16) + 9)), "f");
    await expect(readRange(file, 2 * CHUNK, 1)).rejects.toMatchObject({ code: "BALE_DAMAGED", path: "f" });
    expect(same(await readRange(file, 0, 2 * CHUNK), plain.subarray(0, 2 * CHUNK))).toBe(true);
    expect(same(await readRange(file, 3 * CHUNK, CHUNK), plain.subarray(3 * CHUNK, 4 * CHUNK))).toBe(true);
  });

  test.for([0, 1, 16, 17, 500])("a file cut %i bytes after a chunk gives its start, but not its end", async (extra) => {
    const cut = sealed.subarray(0, start + 2 * (CHUNK + 16) + extra);
    const file = await decryptor.unwrap(storedFile(cut), "f");
    expect(same(await readRange(file, 0, 2 * CHUNK - 1), plain.subarray(0, 2 * CHUNK - 1))).toBe(true);
    await expect(readRange(file, file.size - 1, 1)).rejects.toThrow(/cut short/);
  });

  test.for([0, 5, CHUNK])("no cut, change or addition to a file of %i bytes goes unseen", async (size) => {
    const whole = await encryptor.seal(noise(size));
    const places = Array.from({ length: start + 16 }, (_, at) => at);
    const spoiled = [
      ...places.flatMap((at) => [whole.subarray(0, at), withByteChanged(whole, at)]),
      ...[1, 16, 17].map((extra) => Buffer.concat([whole, Buffer.alloc(extra)])),
    ];
    for (const bytes of spoiled) {
      const { code, path } = await failureOf(decryptor.unseal(bytes, "f"));
      expect(`${path} ${code}`).toMatch(/^f BALE_(DAMAGED|TRUNCATED|WRONG_KEY)$/);
    }
  });

  test("a changed header is damage, not a wrong key", async () => {
    const spoiled = withByteChanged(sealed, start - 30);
    await expect(decryptor.unseal(spoiled, "f")).rejects.toMatchObject({ code: "BALE_DAMAGED" });
  });

  const locked = Buffer.from(await (await createEncryptor({ passphrase: "right" })).seal(plain));

  test.for([
    [{ identities: [stranger] }, /not encrypted to the identity/, sealed],
    [{ passphrase: "right" }, /encrypted to a public key/, sealed],
    [{ passphrase: "wrong" }, /passphrase is wrong/, locked],
    [{ identities: [identity] }, /encrypted with a passphrase/, locked],
    [{}, /encrypted with a passphrase/, locked],
  ])("a wrong key is named as such: %#", async ([keys, message, bytes]) => {
    const error = await failureOf((await createDecryptor(keys)).unseal(bytes, "f"));
    expect(error).toMatchObject({ code: "BALE_WRONG_KEY", path: "f", message: expect.stringMatching(message) });
  });

  test.for([
    [" 30\n", "BALE_UNSUPPORTED"],
    [" 016\n", "BALE_DAMAGED"],
    [" 16 more\n", "BALE_DAMAGED"],
  ])("a work factor of %j is refused", async ([factor, code]) => {
    const bytes = Buffer.from(locked.toString("latin1").replace(" 16\n", factor), "latin1");
    await expect((await createDecryptor({ passphrase: "right" })).unseal(bytes, "f")).rejects.toMatchObject({ code });
  });

  test("the start of a file tells which key it needs", () => {
    const heads = [plain, sealed, locked].map((bytes) => bytes.subarray(0, HEAD_SIZE));
    expect(heads.map(isEncrypted)).toEqual([false, true, true]);
    expect(heads.map(needsPassphrase)).toEqual([false, false, true]);
  });

  test("a bad identity is refused, and not shown", async () => {
    const error = await failureOf(createDecryptor({ identities: [identity.slice(0, -1)] }));
    expect(error.code).toBe("BALE_INVALID_ARGUMENT");
    expect(inspect(error)).not.toMatch(new RegExp(identity.slice(20, 40), "i"));
    await expect(createDecryptor({ identities: [recipient] })).rejects.toThrow(/a public key was given/);
  });
});

describe("key files", () => {
  const text = `\ufeff# made today\r\n\r\n  ${identity} \r\n\ufeff${recipient}`;

  test.for(["utf8", "utf16le"])("comments, marks and line ends are passed over in %s", (encoding) => {
    expect(parseKeyFile(Buffer.from(text, encoding), "key")).toEqual([identity, recipient]);
    expect(parsePassphraseFile(Buffer.from("\ufeff\r\n two words \r\nmore", encoding), "key")).toBe(" two words ");
  });

  test.for([
    ["# nothing\n", "key: the file holds no key"],
    ["# one\nhunter2\n", "key: line 2 is not an age key"],
    ["age-encryption.org/v1\n-> scrypt", "key: the key file is itself encrypted"],
    ["-----BEGIN OPENSSH PRIVATE KEY-----\n", "key: SSH keys are not supported"],
  ])("%j is refused", ([content, message]) => {
    expect(() => parseKeyFile(Buffer.from(content), "key")).toThrow(message);
  });

  test("an empty passphrase is refused", () => {
    expect(() => parsePassphraseFile(Buffer.from("\n"), "key")).toThrow("key: the passphrase is empty");
  });
});
