import { isDeepStrictEqual } from 'node:util';
import type { Undo } from '../lifetime/listeners.js';
import type { Logger } from '../log/logger.js';
import { messageOf } from '../text/message-of.js';
import type { Config } from './load-config.js';
import { formatProblem } from './problems.js';
import { stampOf, watchFile } from './watch-file.js';

/** A file that stays empty or missing this long is read, so that the fault shows. */
const LONGEST_SAVE = 2000;

/** Makes a new configuration ready, and calls `commit` at the moment that it takes effect. */
export type Apply = (next: Config, commit: () => void) => Promise<void>;

/** With a `fault`, some or all of `config` is what it was before. */
export interface Loaded {
  config: Config;
  fault: unknown;
}

/** The configuration in force. `current.limits` stays one object, so whoever holds it sees new values. */
export class LiveConfig {
  /** Why the file as it now stands is not in force. */
  fault: string | undefined;
  #reloading = Promise.resolve();

  constructor(
    public current: Config,
    /** Of the file, from before it was last read. */
    private stamp: string,
    private readonly load: () => Promise<Loaded>,
  ) {}

  watch(onChange: () => void): Undo {
    return watchFile(this.current.file, this.stamp, onChange, LONGEST_SAVE);
  }

  /** Whether the file has changed since it was read, once any reload under way has ended. */
  async isStale(): Promise<boolean> {
    await this.#reloading;
    return !['', this.stamp].includes(stampOf(this.current.file));
  }

  /** Runs other work on the servers when no reload is. */
  inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#reloading.then(work);
    this.#reloading = done.catch(() => undefined);
    return done;
  }

  /** One at a time. It never rejects: a bad file is logged, and leaves everything as it was. */
  reload(apply: Apply, log: Logger): Promise<void> {
    const run = async () => {
      try {
        this.stamp = stampOf(this.current.file);
        const { config: next, fault } = await this.load();
        const isNews = !isDeepStrictEqual(next, this.current);
        if (!fault) this.fault = undefined;
        if (isNews && !fault) for (const warning of next.warnings) log.warn(formatProblem(warning));
        if (isNews)
          await apply(
            next,
            () => (this.current = { ...next, limits: Object.assign(this.current.limits, next.limits) }),
          );
        if (fault) this.#refuse(fault, log);
        else if (isNews) log.info('The configuration was reloaded.');
      } catch (error) {
        this.#refuse(error, log);
      }
    };
    return this.inTurn(run);
  }

  #refuse(error: unknown, log: Logger): void {
    this.fault = messageOf(error);
    log.error('The configuration was not reloaded, and the one before stays in force.');
    for (const line of this.fault.split('\n')) log.error(line);
  }
}
