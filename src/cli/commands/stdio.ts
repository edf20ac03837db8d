import { howToAddServers } from '../../config/getting-started.js';
import { warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { serveStdio } from '../serve-stdio.js';

export default function stdio({ config, attach }: CommonOptions & { attach: boolean }): Promise<void> {
  return serveStdio({ config, borrow: attach }, {}, (app) => {
    if (app.config.servers.length === 0) warn(howToAddServers(app.config.file));
    app.run();
  });
}
