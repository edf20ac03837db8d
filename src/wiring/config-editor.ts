import type { App, GatewayReport } from '../app.js';
import { ConfigDraft, type EditConfig } from '../config/edit/config-draft.js';
import { UsageError } from '../config/problems.js';
import { isPostgres, StoreUnavailable } from '../store/dialects.js';
import { revisionOf } from '../store/revision.js';
import { runningGateways } from '../store/running-gateways.js';
import type { Foundation } from './foundation.js';

/** Makes the changes that callers ask of a running gateway. They take turns, so that each sees the one before. */
export function configEditor(app: App, { options, env }: Foundation): EditConfig {
  let writing: Promise<unknown> = Promise.resolve();

  /** A change that the other nodes would not learn of is not made. */
  const requireFollowed = async () => {
    if (options.role === 'gateway')
      throw new UsageError("This gateway follows the registry's configuration. Make the change there.");
    const { db } = app.store;
    await revisionOf(db);
    const nodes = !options.role && isPostgres(db) ? await runningGateways<GatewayReport>(db, app.config.file) : [];
    if (nodes.some(({ url, file }) => url && file !== app.fileId))
      throw new UsageError(
        'Other nodes read files of their own, which this change would not reach. Edit each file, or run a registry.',
      );
  };

  return async (change, what, caller) => {
    const written = writing.then(async () => {
      await requireFollowed();
      const draft = new ConfigDraft(app.locations, env);
      change(draft);
      await draft.commit(what);
    });
    writing = written.catch(() => undefined);
    await written;
    app.audit.add('configuration changed', { change: what, caller });
    await app.reload();
    if (app.configFault) throw new StoreUnavailable(`The change is saved, but is not in force yet. ${app.configFault}`);
  };
}
