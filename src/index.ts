import { createApp } from './app.js';

export interface ServeOptions {
  /** The configuration file. Default: `TRUNKLINE_CONFIG`, else the user's `trunkline.yaml`. */
  config?: string;
  /** Default: 127.0.0.1. */
  host?: string;
  /** Default: 8420. With 0, a free one is chosen. */
  port?: number;
  /** Takes the place of `process.env`. */
  env?: Record<string, string | undefined>;
}

export interface Trunkline {
  /** The MCP endpoint. */
  url: string;
  /** Lets calls finish, then stops every server. */
  close(): Promise<void>;
}

/** Does what `trunkline serve` does, inside this process. */
export async function serve({ host = '127.0.0.1', port = 8420, ...options }: ServeOptions = {}): Promise<Trunkline> {
  const app = await createApp({ ...options, isPatient: true });
  try {
    const { url } = await app.listen({ host, port });
    app.run();
    return { url: `${url}/mcp`, close: () => app.close() };
  } catch (error) {
    await app.close();
    throw error;
  }
}
