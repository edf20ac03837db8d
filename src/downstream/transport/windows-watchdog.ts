import type { Socket } from 'node:net';

/** Runs a command if we die before the returned function is called. */
export function runIfWeDie(command: readonly string[]): () => void {
  const { spawn } = process.getBuiltinModule('node:child_process');
  // `set /p` returns when its input ends. A variable is expanded once, so a `%` in its value is safe.
  const watchdog = spawn(process.env.COMSPEC ?? 'cmd.exe', ['/d', '/s', '/c', '"set /p line= & %TRUNKLINE_TIDY%"'], {
    env: { ...process.env, TRUNKLINE_TIDY: command.map((word) => `"${word}"`).join(' ') },
    stdio: ['pipe', 'ignore', 'ignore'],
    // Node's job would end any other child together with us.
    detached: true,
    windowsHide: true,
    windowsVerbatimArguments: true,
  });
  watchdog.on('error', () => undefined).unref();
  (watchdog.stdin as Socket | null)?.on('error', () => undefined).unref();
  return () => void watchdog.kill();
}
