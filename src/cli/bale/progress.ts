import { formatSize } from "../../select/size.js";
import type { Progress } from "../../set/problems.js";
import { formatDuration } from "./words.js";

const LONGEST_BAR = 30;

/** Such as "[######------]  52%  310 MiB/s  0:02 left  volume 4", in at most `width` columns. */
export function formatProgress({ bytes, totalBytes, volume }: Progress, seconds: number, width: number): string {
  const share = totalBytes > 0 ? bytes / totalBytes : 0;
  const rate = bytes / Math.max(seconds, 0.001);
  const left = bytes > 0 ? formatDuration((totalBytes - bytes) / rate) : "-:--";
  const percent = `${Math.floor(share * 100)}%`.padStart(4);
  const text = `${percent}  ${formatSize(rate)}/s  ${left} left  volume ${volume}`;
  const length = Math.min(LONGEST_BAR, width - text.length - 4);
  if (length < 5) return text.slice(0, width - 1);
  return `[${"#".repeat(Math.floor(share * length)).padEnd(length, "-")}] ${text}`;
}
