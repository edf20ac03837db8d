import { howToAddServers } from '../../config/getting-started.js';
import { checkGroupName, checkServerName } from '../check-names.js';
import { warn } from '../output.js';
import type { CommonOptions } from '../program.js';
import { serveStdio } from '../serve-stdio.js';

interface Options extends CommonOptions {
  attach: boolean;
  group?: string;
  server?: string;
  without?: string[];
}

export default function stdio({ config, attach, group, server, without }: Options): Promise<void> {
  const offers = (name: string) => name === (server ?? name) && !without?.includes(name);
  return serveStdio({ config, attach, offers }, { group, server, without }, (app) => {
    checkGroupName(group, app.config);
    checkServerName(server, app.config);
    const names = app.config.servers.map(({ name }) => name);
    // No error: a server that was removed must not take the host's other servers with it.
    for (const name of without ?? [])
      if (!names.includes(name)) warn(`There is no server named "${name}" to leave out.`);
    if (names.length === 0) warn(howToAddServers(app.config.file));
    app.run();
  });
}
