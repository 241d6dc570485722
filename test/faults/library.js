// The built library as a command, so that it can be put under the same faults as the commands.
import { ArchiveError, createArchive, extract } from "../../dist/index.js";

const [operation, archive, path, program] = process.argv.slice(2);
try {
  if (operation === "extract") {
    await extract(archive === "-" ? process.stdin : archive, { directory: path });
  } else {
    const out = await createArchive(archive === "-" ? process.stdout : archive, {
      filters: program ? [{ program }] : [],
    });
    await out.addTree(path);
    await out.close();
  }
} catch (error) {
  if (!(error instanceof ArchiveError)) throw error;
  console.error(`library: ${error.message}`);
  process.exitCode = 2;
}
