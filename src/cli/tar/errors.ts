/** The command line is wrong. It is followed by a pointer to the help. */
export class UsageError extends Error {
  constructor(
    message: string,
    /** 64 for what the option parser itself refuses. */
    readonly status = 2,
    readonly pointsToHelp = true,
  ) {
    super(message);
  }
}

/** The run cannot go on. Each line is a diagnostic of its own. */
export class Fatal extends Error {
  readonly lines: readonly string[];

  constructor(...lines: string[]) {
    super(lines.join("\n"));
    this.lines = lines;
  }
}
