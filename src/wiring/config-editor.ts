import { ConfigDraft, type EditConfig } from '../config/edit/config-draft.js';
import { UsageError } from '../config/problems.js';
import { isPostgres, StoreUnavailable } from '../store/dialects.js';
import { revisionOf } from '../store/revision.js';
import { runningGateways } from '../store/running-gateways.js';
import { fileIdOf, type GatewayReport } from './gateway-report.js';
import type { Parts } from './parts.js';

/** Makes the changes that callers ask of a running gateway. They take turns, so that each sees the one before. */
export function configEditor(parts: Parts, reload: () => Promise<void>): EditConfig {
  const { options, env, locations, store, audit, live, config } = parts;
  let writing: Promise<unknown> = Promise.resolve();

  /** A change that the other nodes would not learn of is not made. */
  const requireFollowed = async () => {
    if (options.role === 'gateway')
      throw new UsageError("This gateway follows the registry node's configuration. Make the change there.");
    const { db } = store;
    await revisionOf(db);
    const nodes = !options.role && isPostgres(db) ? await runningGateways<GatewayReport>(db, config().file) : [];
    if (nodes.some(({ url, file }) => url && file !== fileIdOf(parts)))
      throw new UsageError(
        'Other nodes read files of their own, which this change would not reach. Edit each file, or run a registry node.',
      );
  };

  return async (change, what, caller) => {
    const written = writing.then(async () => {
      await requireFollowed();
      const draft = new ConfigDraft(locations, env);
      change(draft);
      await draft.commit(what);
    });
    writing = written.catch(() => undefined);
    await written;
    audit.add('configuration changed', { change: what, caller });
    await reload();
    if (live.fault) throw new StoreUnavailable(`The change is saved, but is not in force yet. ${live.fault}`);
  };
}
