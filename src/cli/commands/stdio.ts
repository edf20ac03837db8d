import { howToAddServers } from '../../config/getting-started.js';
import { checkGroupName } from '../check-names.js';
import { warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { serveStdio } from '../serve-stdio.js';

export default function stdio({
  config,
  attach,
  group,
}: CommonOptions & { attach: boolean; group?: string }): Promise<void> {
  return serveStdio({ config, borrow: attach }, { group }, (app) => {
    checkGroupName(group, app.config);
    if (app.config.servers.length === 0) warn(howToAddServers(app.config.file));
    app.run();
  });
}
