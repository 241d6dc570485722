// Builds the chain of encoders in front of a sink.
import type { ByteSink } from "../format/stream.js";
import { type Encoder, type FilterPosition, type FilterSpec, NO_FILTER, PROGRAM_CODE } from "./codec.js";
import { codecNamed } from "./codecs.js";
import { EncodingSink } from "./encoding-sink.js";
import { chooseLevel } from "./errors.js";
import { checkThreads, defaultThreads } from "./pool.js";
import { programEncoder, shellProgram } from "./program.js";

export interface EncodeOptions {
  threads?: number;
  /** Names the archive in errors. */
  path?: string;
}

/**
 * Returns the sink to write to, and the chain: `filters[0]` is next to the format, and the last is the raw sink.
 * Throws at once, and leaves `sink` as it was, if a level is wrong or a codec has no back end.
 */
export function encodeFilters(
  sink: ByteSink,
  specs: readonly FilterSpec[],
  options: EncodeOptions = {},
): { sink: ByteSink; filters: FilterPosition[] } {
  let link = counted(sink, NO_FILTER);
  const filters = [link.filter];
  for (const spec of specs.toReversed()) {
    const { encoder, ...label } = chooseEncoder(spec, checkThreads(options.threads ?? defaultThreads()));
    link = counted(new EncodingSink(encoder, link.sink, options.path), label);
    filters.unshift(link.filter);
  }
  return { sink: link.sink, filters };
}

type Label = Omit<FilterPosition, "position">;

function chooseEncoder(spec: FilterSpec, threads: number): Label & { encoder: Encoder } {
  if (typeof spec === "string") return chooseEncoder({ name: spec }, threads);
  if ("program" in spec) {
    return { code: PROGRAM_CODE, name: `Program: ${spec.program}`, encoder: programEncoder(shellProgram(spec)) };
  }
  const codec = codecNamed(spec.name);
  const level = chooseLevel(codec.name, codec.levels, spec.level);
  return { code: codec.code, name: codec.name, encoder: codec.encoder(level, threads) };
}

function counted(sink: ByteSink, label: Label): { sink: ByteSink; filter: FilterPosition } {
  const filter = { ...label, position: 0 };
  return {
    filter,
    sink: {
      write(bytes) {
        filter.position += bytes.length;
        return sink.write(bytes);
      },
      close: () => sink.close(),
      abort: () => sink.abort(),
    },
  };
}
