import type { App } from '../app.js';

/**
 * Settles on SIGTERM or SIGINT. A second one ends the process at once, and the watchdog its
 * children. Until then a stray error is logged, since one client's trouble must not end everyone's.
 */
export function untilStopped({ log }: App): Promise<void> {
  process.on('uncaughtException', (error) => log.error(`Unexpected error: ${error.stack ?? String(error)}`));
  return new Promise((resolve) => {
    let signalledAt: number | undefined;
    const onSignal = () => {
      // npm hands on a Ctrl-C that we have also had from the terminal.
      if (Date.now() - (signalledAt ??= Date.now()) > 500) process.exit(1);
      resolve();
    };
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}
