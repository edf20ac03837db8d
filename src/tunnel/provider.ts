import type { SshConnection } from '../ssh/connect-ssh.js';

/** Whoever is at the far end of a tunnel. */
export interface Provider {
  name: string;
  bind: { address: string; port: number };
  connect(signal: AbortSignal): Promise<SshConnection>;
  /** Finishes setting up once `port` is forwarded, and gives the public URLs. */
  announce(connection: SshConnection, port: number): Promise<string[]>;
}
