// The Reed-Solomon code of PAR2, over GF(2^16), in which adding is XOR. Recovery slice e is the sum, over the volumes,
// of constant(volume)^e × volume, taken a 16-bit word at a time.

const GENERATOR = 0x1100b;
const ORDER = 65535;

export function multiply(a: number, b: number): number {
  let product = 0;
  for (; b > 0; b >>= 1) {
    if (b & 1) product ^= a;
    a = a & 0x8000 ? (a << 1) ^ GENERATOR : a << 1;
  }
  return product;
}

function power(base: number, exponent: number): number {
  let result = 1;
  for (; exponent > 0; exponent >>= 1) {
    if (exponent & 1) result = multiply(result, base);
    base = multiply(base, base);
  }
  return result;
}

/** The constants are the powers of two whose logarithms share no factor with 65535, in order. */
function constant(position: number): number {
  for (let log = 1; ; log++) {
    if (log % 3 !== 0 && log % 5 !== 0 && log % 17 !== 0 && log % 257 !== 0 && position-- === 0) return power(2, log);
  }
}

/** What the volume at `position` in its group is multiplied by for the recovery slice of `exponent`. */
export function weight(position: number, exponent: number): number {
  return power(constant(position), exponent);
}

/**
 * For each lost position, the factors that give its volume as a sum of the others and the recovery slices: first one
 * for each of the `count` positions (those of lost ones mean nothing), then one for each exponent. Undefined if these
 * slices do not determine the volumes. As many consecutive exponents as there are losses always do: the constants
 * differ, so their powers form a Vandermonde matrix.
 */
export function solve(count: number, lost: readonly number[], exponents: readonly number[]): number[][] | undefined {
  // Each row sums to zero: the weighted volumes, and the slice that is their sum.
  const unused = exponents.map((exponent, row) => [
    ...Array.from({ length: count }, (_, position) => weight(position, exponent)),
    ...exponents.map((_, column) => (column === row ? 1 : 0)),
  ]);
  const solved: number[][] = [];
  for (const position of lost) {
    const at = unused.findIndex((row) => row[position] !== 0);
    const [found] = at < 0 ? [] : unused.splice(at, 1);
    if (!found) return undefined;
    const inverse = power(found[position] ?? 0, ORDER - 1);
    const pivot = found.map((factor) => multiply(factor, inverse));
    for (const row of [...solved, ...unused]) {
      const times = row[position] ?? 0;
      pivot.forEach((factor, column) => (row[column] = (row[column] ?? 0) ^ multiply(factor, times)));
    }
    solved.push(pivot);
  }
  return solved;
}
