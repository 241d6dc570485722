// Linux packs a device's two numbers as MMMMMmmm mmmMMMmm, in hexadecimal digits; the BSDs use the top byte.
const IS_LINUX = process.platform === "linux";

export function joinDevice(major: number, minor: number): bigint {
  if (!IS_LINUX) return (BigInt(major) << 24n) | BigInt(minor);
  if (major < 0x1000 && minor < 0x100) return BigInt((major << 8) | minor);
  const [high, low] = [BigInt(major), BigInt(minor)];
  return ((high & ~0xfffn) << 32n) | ((high & 0xfffn) << 8n) | ((low & ~0xffn) << 12n) | (low & 0xffn);
}

export function splitDevice(device: bigint): [major: number, minor: number] {
  if (!IS_LINUX) return [Number((device >> 24n) & 0xffn), Number(device & 0xffffffn)];
  const major = ((device >> 32n) & 0xfffff000n) | ((device >> 8n) & 0xfffn);
  const minor = ((device >> 12n) & 0xffffff00n) | (device & 0xffn);
  return [Number(major), Number(minor)];
}
