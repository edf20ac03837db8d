import { shellQuote } from '../protocol/shell-quote.js';

export interface RemoteProgram {
  command: string;
  args: readonly string[];
  env: Readonly<Record<string, string | undefined>>;
  cwd: string | undefined;
}

/**
 * All that the remote login shell and process list see. Every shell reads it alike, and it takes
 * the real command from the first line of its input, since sshd drops most `env` requests.
 */
export const BOOTSTRAP = `exec sh -c 'IFS= read -r tl_line && eval "$tl_line"'`;

/**
 * Passes our input on through a FIFO, so as to see it end, and then ends the program's process
 * group. Without a terminal, sshd leaves a program running when its connection goes. A program
 * that has stopped reading hides the end of the input, so the session's sshd is watched as well.
 */
const GUARD = [
  'tl_end() { for tl_signal in TERM KILL; do sleep 1; kill -s $tl_signal -- -$$ || kill -s $tl_signal $$ || exit; done; }',
  `( trap '' HUP TERM; kill -0 $PPID || exit; while kill -0 $PPID; do kill -0 $$ || exit; sleep 3; done; tl_end ) >/dev/null 2>&1 & :`,
  'if tl_dir=$(mktemp -d 2>/dev/null) && mkfifo "$tl_dir/in"; then exec 3<&0',
  `( trap '' HUP TERM; cat <&3 >"$tl_dir/in"; tl_end ) >/dev/null 2>&1 & exec <"$tl_dir/in" 3<&-`,
  'rm -r "$tl_dir"; fi',
].join('; ');

/**
 * sshd gives a command a bare PATH, because nvm and its like set themselves up only in an interactive
 * login shell. That shell is only asked for its PATH: what it prints must stay out of the protocol.
 */
const FIND_COMMAND = [
  // A script beside its interpreter, such as npx, begins `env node`.
  'case $tl_command in /*) PATH=$PATH:${tl_command%/*};; */*) ;; *) command -v -- "$tl_command" >/dev/null 2>&1 || {',
  `tl_path=$(HOME=$tl_home "\${SHELL:-sh}" -ilc 'echo "<path>"; printenv PATH' </dev/null 2>/dev/null | sed -n '/<path>$/{n;p;q;}');`,
  'PATH=${tl_path:+$tl_path:}$PATH; command -v -- "$tl_command" >/dev/null 2>&1 || {',
  `printf '%s was not found on the PATH of the SSH host (%s), which includes that of its login shell. Give its full path, or set PATH in "env".\\n' "$tl_command" "$PATH" >&2;`,
  'exit 127; }; };; esac; export PATH',
].join(' ');

/** The line for `BOOTSTRAP`, which starts the program with exactly these arguments and variables. */
export function launchLine({ command, args, env, cwd }: RemoteProgram): string {
  const variables = Object.entries(env).map(([name, value]) =>
    value === undefined ? `unset ${name}` : `export ${name}=${quote(value)}`,
  );
  const steps = [
    `tl_nl=$(printf '\\nx'); tl_nl=\${tl_nl%x}; tl_home=$HOME`,
    GUARD,
    ...(cwd ? [`cd ${quote(cwd)} || exit`] : []),
    ...variables,
    `tl_command=${quote(command)}`,
    FIND_COMMAND,
  ];
  return `${[...steps, `exec ${[command, ...args].map(quote).join(' ')}`].join('; ')}\n`;
}

/** A leading `~` means the remote home. */
function quote(word: string): string {
  if (/^~(?:$|\/)/.test(word)) return `"$tl_home"${quote(word.slice(1))}`;
  return shellQuote([word]).replaceAll('\n', `'"$tl_nl"'`);
}
