// Run by the build, and in none of the commands.
import { bashCompletion } from "./bash.js";
import { fishCompletion } from "./fish.js";
import { manPage } from "./man.js";
import { PROGRAMS } from "./programs.js";
import { zshCompletion } from "./zsh.js";

/** The lines of each man page and completion, by its path below a folder such as /usr/local/share. */
export function manuals(): [path: string, lines: string[]][] {
  return PROGRAMS.flatMap((program): [string, string[]][] => [
    [`man/man1/${program.name}.1`, manPage(program)],
    [`bash-completion/completions/${program.name}`, bashCompletion(program)],
    [`zsh/site-functions/_${program.name}`, zshCompletion(program)],
    [`fish/vendor_completions.d/${program.name}.fish`, fishCompletion(program)],
  ]);
}
