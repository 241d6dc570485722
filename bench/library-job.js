// One run of one library, as its own documentation shows it:
//   node bench/library-job.js LIBRARY create|extract|list ARCHIVE [FOLDER]
// An archive named *.gz is compressed, at the default level of each. Listing prints the number of members.
import { createReadStream, createWriteStream, mkdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";

const [library, task, archive, folder] = process.argv.slice(2);
const gzip = archive.endsWith(".gz");
/** With Node's small default chunks, the libraries that take streams would be much slower. */
const CHUNK_SIZE = 2 ** 20;

async function writeArchive(stream) {
  const filters = gzip ? [(await import("node:zlib")).createGzip({ chunkSize: CHUNK_SIZE })] : [];
  await pipeline(stream, ...filters, createWriteStream(archive, { highWaterMark: CHUNK_SIZE }));
}

async function readArchive() {
  const stream = createReadStream(archive, { highWaterMark: CHUNK_SIZE });
  return gzip ? stream.pipe((await import("node:zlib")).createGunzip({ chunkSize: CHUNK_SIZE })) : stream;
}

async function nodeTar(sync) {
  const tar = await import("tar");
  return {
    create: () => tar.create({ sync, gzip, file: archive, cwd: dirname(folder) }, [basename(folder)]),
    extract: () => tar.extract({ sync, file: archive, cwd: folder }),
    list: (see) => tar.list({ sync, file: archive, onReadEntry: (entry) => see(entry.path) }),
  };
}

const LIBRARIES = {
  async bale() {
    const { createArchive, extract, openArchive } = await import("bale");
    return {
      async create() {
        const out = await createArchive(archive);
        await out.addTree(basename(folder), { directory: dirname(folder) });
        await out.close();
      },
      extract: () => extract(archive, { directory: folder }),
      async list(see) {
        for await (const entry of await openArchive(archive)) see(entry.path);
      },
    };
  },
  tar: () => nodeTar(false),
  "tar-sync": () => nodeTar(true),
  async "tar-fs"() {
    const { extract, pack } = (await import("tar-fs")).default;
    return {
      create: () => writeArchive(pack(dirname(folder), { entries: [basename(folder)] })),
      extract: async () => pipeline(await readArchive(), extract(folder)),
      // It has no listing, so every member is seen and then ignored.
      list: async (see) =>
        pipeline(await readArchive(), extract(dirname(archive), { ignore: (path) => see(path) > 0 })),
    };
  },
  async "modern-tar"() {
    const { packTar, unpackTar } = await import("modern-tar/fs");
    const { createTarDecoder } = await import("modern-tar");
    return {
      create: () => writeArchive(packTar([{ type: "directory", source: folder, target: basename(folder) }])),
      extract: async () => pipeline(await readArchive(), unpackTar(folder)),
      async list(see) {
        for await (const { header, body } of Readable.toWeb(await readArchive()).pipeThrough(createTarDecoder())) {
          see(header.name);
          await body.cancel();
        }
      },
    };
  },
};

const names = [];
if (task === "extract") mkdirSync(folder, { recursive: true });
await (await LIBRARIES[library]())[task]((name) => names.push(name));
if (task === "list") console.log(names.length);
