import { isatty } from 'node:tty';
import type { App } from '../app.js';
import { logUnexpected } from '../log/unexpected.js';

/**
 * Reloads on SIGHUP, unless that means that our terminal has closed.
 * Settles on SIGTERM or SIGINT. A second one ends the process at once, and the watchdog its
 * children. Until then a stray error is logged, since one client's trouble must not end everyone's.
 */
export function untilStopped(app: App): Promise<void> {
  process.on('uncaughtException', (error) => logUnexpected(app.parts.log, 'Unexpected error', error));
  return new Promise((resolve) => {
    let signalledAt: number | undefined;
    const onSignal = () => {
      // npm hands on a Ctrl-C that we have also had from the terminal.
      if (Date.now() - (signalledAt ??= Date.now()) > 500) process.exit(1);
      resolve();
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
    const hadTerminal = isatty(2);
    process.on('SIGHUP', () => (hadTerminal && !isatty(2) ? resolve() : void app.reload()));
  });
}
