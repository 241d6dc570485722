import type { DataSink } from "./data-sink.js";

const PAGE = 4096;
const ZEROS = Buffer.alloc(PAGE);

/** Leaves out the pages of zeros, so that they become holes, for formats that do not record where the holes were. */
export function makingHoles(sink: DataSink): DataSink {
  return {
    write(data, offset) {
      let start = 0;
      for (let at = 0, end; at < data.length; at = end) {
        end = Math.min(at + PAGE - ((offset + at) % PAGE), data.length);
        if (data[at] !== 0 || data[end - 1] !== 0 || ZEROS.compare(data, at, end, 0, end - at) !== 0) continue;
        if (at > start) sink.write(data.subarray(start, at), offset + start);
        start = end;
      }
      if (start < data.length) sink.write(start === 0 ? data : data.subarray(start), offset + start);
    },
    finish: () => sink.finish(),
    abort: () => sink.abort(),
  };
}
