/** How many insertions, deletions and changes of a character turn one word into the other. */
function distance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, i) => i);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const change = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(change, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    previous = row;
  }
  return previous[b.length] ?? 0;
}

/** The word that a mistyped one most likely stands for, if any is close enough. */
export function nearest(typed: string, words: readonly string[]): string | undefined {
  const scored = words.map((word) => ({
    word,
    score: typed.length > 2 && word.includes(typed) ? 1 : distance(typed.toLowerCase(), word.toLowerCase()),
  }));
  const [best] = scored.sort((a, b) => a.score - b.score);
  return best && best.score <= typed.length / 2 ? best.word : undefined;
}
